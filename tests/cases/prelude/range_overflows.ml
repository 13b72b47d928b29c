(* A range whose end wraps round is outside the array. *)
(* expect-undefined: index 4 *)
let main () =
  Array.sub [| 1; 2 |] 1 max_int
