(* An empty array has no maximum. *)
(* expect-undefined: index 4 *)
let main () =
  Array.max [||]
