(* OCaml 4's Random, with the same draws: a lagged Fibonacci generator, seeded through MD5. *)

module State = struct
  type t = { mutable _words : int array; mutable _latest : int }

  let make seed =
    let seed = if Array.length seed = 0 then [| 0 |] else seed in
    let words = Array.init 55 (fun i -> i) and digest = ref "x" in
    for i = 0 to 54 + max 55 (Array.length seed) do
      digest := Digest.string (!digest ^ string_of_int seed.(i mod Array.length seed));
      words.(i mod 55) <- (words.(i mod 55) lxor Packing.unsigned 4 String.length String.get !digest 0) land 0x3FFF_FFFF
    done;
    { _words = words; _latest = 0 }

  let make_self_init () = make [| 27182818 |]
  let copy s = { s with _words = Array.copy s._words }

  let bits s =
    let i = if s._latest = 54 then 0 else s._latest + 1 and words = s._words in
    let word = (words.(if i > 30 then i - 31 else i + 24) + (words.(i) lxor ((words.(i) lsr 25) land 31))) land 0x3FFF_FFFF in
    s._latest <- i;
    words.(i) <- word;
    word

  (* The last, incomplete run of [bound] numbers up to [most] is drawn again. *)
  let rec _below draw most s bound =
    let n = draw s in
    if n - (n mod bound) > most - bound + 1 then _below draw most s bound else n mod bound

  let _bits31 s = let low = bits s in low lor ((bits s land 1) lsl 30)
  let _bits63 s = let low = bits s in let middle = bits s in low lor (middle lsl 30) lor ((bits s land 7) lsl 60)

  let int s bound =
    Internal.require_argument (bound > 0 && bound <= 0x3FFF_FFFF) "Random.int: the bound {} is not from 1 to 2^30 - 1" bound;
    _below bits 0x3FFF_FFFF s bound

  let full_int s bound =
    Internal.require_argument (bound > 0) "Random.full_int: the bound {} is not positive" bound;
    let top count s = bits s lsr (30 - count) in
    let bits31 s = let low = top 15 s in (top 16 s lsl 15) lor low in
    let bits62 s = let low = top 20 s in let middle = top 21 s in (top 21 s lsl 41) lor (middle lsl 20) lor low in
    if bound <= 0x3FFF_FFFF then int s bound
    else if bound <= 0x7FFF_FFFF then _below bits31 0x7FFF_FFFF s bound
    else if bound < 1 lsl 62 then _below bits62 (max_int / 2) s bound
    else _below _bits63 max_int s bound

  external _int32 : int -> int32 = "%wrap"
  external _int64 : int -> int64 = "%wrap"
  external _of_int32 : int32 -> int = "%unwrap"
  external _of_int64 : int64 -> int = "%unwrap"

  let int32 s bound = if bound <= 0l then invalid_arg "Random.int32" else _int32 (_below _bits31 0x7FFF_FFFF s (_of_int32 bound))
  let int64 s bound = if bound <= 0L then invalid_arg "Random.int64" else _int64 (_below _bits63 max_int s (_of_int64 bound))
  let bool s = bits s land 1 = 0
  let float s bound = let low = float (bits s) in ((low * 0x1p-30) + float (bits s)) * 0x1p-30 * bound
end

let _state = ref (State.make_self_init ())
let get_state () = State.copy !_state
let set_state s = _state := State.copy s
let full_init seed = _state := State.make seed
let init seed = full_init [| seed |]

(* A call has no source of entropy, so the draws just go on. *)
let self_init () = ()
let bits () = State.bits !_state
let int bound = State.int !_state bound
let full_int bound = State.full_int !_state bound
let int32 bound = State.int32 !_state bound
let int64 bound = State.int64 !_state bound
let bool () = State.bool !_state
let float bound = State.float !_state bound
