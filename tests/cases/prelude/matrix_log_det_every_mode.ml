(* log (p^2 - 4) by elimination and by Cholesky's factor, and the gradient that is the inverse's transpose. *)
(* expect: [1.6094379124341003, 1.2, 1.2, -1.04, -1.04, -1.04, -1.04, 1.6094379124341003, 1.2, 1.2, -1.04, -1.04, -1.04, -1.04, -2.0, 1.5, 1.0, -0.5, 0.0] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let matrix p = [| [| p; 2.0 |]; [| 2.0; p |] |]
let by_factor p = let l = Matrix.cholesky (matrix p) in 2.0 * log (l.(0).(0) * l.(1).(1))

let main () =
  ( every_order (fun p -> Matrix.log_det (matrix p)) 3.0,
    every_order by_factor 3.0,
    grad Matrix.log_abs_det [| [| 1.0; 2.0 |]; [| 3.0; 4.0 |] |],
    Matrix.log_det [| [| 0.0; -2.0 |]; [| 0.5; 7.0 |] |] )
