(* Where x y = p and y = 4 x, x + y is 2.5 sqrt p. The Jacobian needs its rows swapped at the start. *)
(* expect: [5.0, 0.625, 0.625, -0.078125, -0.078125, -0.078125, -0.078125] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let total p = Array.sum (Solve.newton_vec (fun v -> [| v.(1) - (4.0 * v.(0)); (v.(0) * v.(1)) - p |]) [| 0.0; 1.0 |])
let main () = every_order total 4.0
