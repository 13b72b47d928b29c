(* Cholesky's factor comes from the lower triangle, and solves the system in every mix of modes. *)
(* expect: [2.0, 0.0, 0.0, 1.0, 3.0, 0.0, -1.0, 2.0, 1.0, 0.6666666666666666, -0.5555555555555556, -0.5555555555555556, 1.037037037037037, 1.037037037037037, 1.037037037037037, 1.037037037037037] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let first p = (Matrix.cholesky_solve (Matrix.cholesky [| [| p; 1.0 |]; [| 1.0; p |] |]) [| 1.0; 0.0 |]).(0)

let main () =
  (Matrix.cholesky [| [| 4.0; 0.0; 0.0 |]; [| 2.0; 10.0; 0.0 |]; [| -2.0; 5.0; 6.0 |] |], every_order first 2.0)
