(* OCaml's Digest, which is MD5 (RFC 1321). *)

type t = string

let _mask = 0xFFFF_FFFF
let _sines = Array.init 64 (fun i -> truncate (Fixed.magnitude (sin (float (i + 1))) * 0x1p32 - 0.5 |> Internal.nearest))
let _turns = [| 7; 12; 17; 22; 5; 9; 14; 20; 4; 11; 16; 23; 6; 10; 15; 21 |]

let string text =
  let size = String.length text in
  let padded = (size + 72) / 64 * 64 in
  let byte i =
    if i < size then Internal.byte_at text i
    else if i = size then 128
    else if i >= padded - 8 then ((8 * size) lsr (8 * (i - padded + 8))) land 255
    else 0
  in
  let word i = byte i lor (byte (i + 1) lsl 8) lor (byte (i + 2) lsl 16) lor (byte (i + 3) lsl 24) in
  let state = [| 0x6745_2301; 0xEFCD_AB89; 0x98BA_DCFE; 0x1032_5476 |] in
  let rec steps start i a b c d =
    if i = 64 then Array.iteri (fun j n -> state.(j) <- (state.(j) + n) land _mask) [| a; b; c; d |]
    else
      let mixed, position =
        match i / 16 with
        | 0 -> (d lxor (b land (c lxor d)), i)
        | 1 -> (c lxor (d land (b lxor c)), (5 * i) + 1)
        | 2 -> (b lxor c lxor d, (3 * i) + 5)
        | _ -> (c lxor (b lor lnot d), 7 * i)
      in
      let sum = (a + mixed + _sines.(i) + word (start + (4 * (position land 15)))) land _mask in
      let turn = _turns.((i / 16 * 4) + (i land 3)) in
      steps start (i + 1) d ((b + ((sum lsl turn) lor (sum lsr (32 - turn)))) land _mask) b c
  in
  for block = 0 to (padded / 64) - 1 do steps (64 * block) 0 state.(0) state.(1) state.(2) state.(3) done;
  Bytes.to_string (Bytes.init 16 (fun i -> char_of_int ((state.(i / 4) lsr (8 * (i land 3))) land 255)))

let bytes b = string (Bytes.to_string b)

let substring text start count =
  if start < 0 || count < 0 || start > String.length text - count then invalid_arg "Digest.substring";
  bytes (Bytes.init count (fun i -> String.get text (start + i)))

let subbytes b start count = substring (Bytes.to_string b) start count
let equal = String.equal
let compare = String.compare

let to_hex digest =
  if String.length digest <> 16 then invalid_arg "Digest.to_hex";
  String.concat "" (List.init 16 (fun i -> Printf.sprintf "%02x" (Internal.byte_at digest i)))
