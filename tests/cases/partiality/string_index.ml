(* An index past the end of a string. *)
(* expect-undefined: index 3 *)
let main () = "abc".[3]
