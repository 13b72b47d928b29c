(* A negative determinant has no logarithm. *)
(* expect-undefined: failure 3 *)
let main () = Matrix.log_det [| [| 1.0; 2.0 |]; [| 3.0; 4.0 |] |]
