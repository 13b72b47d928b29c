(* The rows of a matrix must be equally long. *)
(* expect-undefined: shape 4 *)
let main () =
  Matrix.transpose [| [| 1.0 |]; [| 2.0; 3.0 |] |]
