(* The first unknown is (p^2 - 1) / (p^2 - 2) in every mix of modes, with pivots that tie. *)
(* expect: [1.5, -1.0, -1.0, 3.5, 3.5, 3.5, 3.5] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let first p = (Matrix.solve [| [| p; 1.0 |]; [| 2.0; p |] |] [| p; 1.0 |]).(0)
let main () = every_order first 2.0
