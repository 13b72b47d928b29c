(* A matrix of rank one has no Cholesky factor, although rounding leaves a positive pivot. *)
(* expect-undefined: failure 3 *)
let main () = Matrix.cholesky [| [| 0.1; 0.3 |]; [| 0.3; 0.9 |] |]
