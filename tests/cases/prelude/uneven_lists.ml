(* Lists that are walked together must be equally long. *)
(* expect-undefined: shape 4 *)
let main () =
  List.combine [ 1; 2 ] [ 3 ]
