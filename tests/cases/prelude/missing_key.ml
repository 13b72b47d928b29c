(* A key that is not there is a failure. *)
(* expect-undefined: failure 4 *)
let main () =
  List.assoc 1 [ (2, 3) ]
