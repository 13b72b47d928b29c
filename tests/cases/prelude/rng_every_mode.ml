(* A draw is fixed, so exp (s z) has the derivatives z exp (s z) and z^2 exp (s z). *)
(* expect: [0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let z = Rng.normal (Rng.make 5)
let sample s = exp (s * Rng.normal (Rng.make 5))

let main () =
  let y, (a, b), (c, d, e, f) = every_order sample 0.5 in
  (log y / z, List.map (fun x -> x / (z * y)) [ a; b ], List.map (fun x -> x / (z * z * y)) [ c; d; e; f ])
