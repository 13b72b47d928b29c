(* A root of x^3 = p is the cube root, in every mix of modes, even when the search starts on it. *)
(* expect: [2.0, 0.08333333333333333, 0.08333333333333333, -0.006944444444444444, -0.006944444444444444, -0.006944444444444444, -0.006944444444444444, 3.0, 0.3333333333333333] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let root p = Solve.newton (fun x -> (x * x * x) - p) 2.0
let main () = (every_order root 8.0, root 27.0, grad root 1e-30 / 1e20)
