(* The fixed point of (x, y) -> (p y, 1 + p x) has y = 1 / (1 - p^2), and one at zero is found too. *)
(* expect: [1.3333333333333333, 1.7777777777777777, 1.7777777777777777, 8.296296296296296, 8.296296296296296, 8.296296296296296, 8.296296296296296, 0.0] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let second p = (Solve.fixed_point_vec (fun v -> [| p * v.(1); 1.0 + (p * v.(0)) |]) [| 0.0; 0.0 |]).(1)
let main () = (every_order second 0.5, Solve.fixed_point_vec (Array.map (fun x -> 0.9 * x)) [| 1.0 |])
