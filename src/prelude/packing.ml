(* Ints as several bytes. A positive size is little-endian, and a negative one big-endian. *)

let _shift size i = 8 * if size > 0 then i else -size - 1 - i

let _require_room size start length =
  Internal.require_index
    (start >= 0 && start <= length - abs size)
    "{} bytes from index {} are not within a length of {}|index out of bounds" (abs size, start, length)

let unsigned size length get source start =
  _require_room size start (length source);
  let n = ref 0 in
  for i = 0 to abs size - 1 do n := !n lor (int_of_char (get source (start + i)) lsl _shift size i) done;
  !n

let signed size n = (n lsl (64 - (8 * abs size))) asr (64 - (8 * abs size))
let each size n put = for i = 0 to abs size - 1 do put i (Internal.char_of_code ((n lsr _shift size i) land 255)) done

let set size b start n =
  _require_room size start (Bytes.length b);
  each size n (fun i c -> Bytes.set b (start + i) c)
