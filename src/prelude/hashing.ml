(* Hashes any data, breadth first. The runtime's hash.rs has the steps, and says what a state holds. *)

external _level : int -> int -> 'data -> int = "%hash"

let _finish state =
  let stir h shift factor = (h lxor (h lsr shift)) * factor land 0xFFFF_FFFF in
  stir (stir (stir (state land 0xFFFF_FFFF) 16 0x85EB_CA6B) 13 0xC2B2_AE35) 16 1 land 0x3FFF_FFFF

(* A level that changes nothing is past the last, or past a limit. *)
let seeded_hash_param leaves nodes seed value =
  let nodes = if nodes < 0 || nodes > 256 then 256 else max nodes 1 in
  let state = ref (_level ((nodes lsl 48) lor (max 0 (min leaves 0xFFFF) lsl 32) lor (seed land 0xFFFF_FFFF)) 0 value) in
  let next = ref (_level !state 1 value) and depth = ref 1 in
  while !next <> !state do
    state := !next;
    incr depth;
    next := _level !state !depth value
  done;
  _finish !state

let hash value = seeded_hash_param 10 100 0 value
