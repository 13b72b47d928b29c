(* An exception that handlers look at and pass on keeps its kind and its position. *)
(* expect-undefined: index 3 *)
let get a = a.(5)
let picky a = try get a with Invalid_argument "another" -> 0
let main () = try picky [| 1 |] with e -> print_string ""; raise e
