(* A system's matrix must be square. *)
(* expect-undefined: shape 3 *)
let main () = Matrix.solve [| [| 1.0; 2.0 |] |] [| 1.0 |]
