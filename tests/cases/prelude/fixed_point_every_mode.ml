(* Heron's iteration is the square root in every mix of modes, and a slow one reaches 1 / (1 - p). *)
(* expect: [2.0, 0.25, 0.25, -0.03125, -0.03125, -0.03125, -0.03125, 1000.0, 1000000.0, 0.5025125628140703, 0.252518875785965] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let heron p = Solve.fixed_point (fun x -> 0.5 * (x + (p / x))) 1.0
let series p = Solve.fixed_point (fun x -> 1.0 + (p * x)) 0.0
let main () = (every_order heron 4.0, value_and_grad series 0.999, value_and_grad series (-0.99))
