(* y' = -k y ends at exp (-2 k), in every mix of modes and by both methods. *)
(* tolerance: 1e-7 *)
(* expect: [0.2465969639416065, -0.493193927883213, -0.493193927883213, 0.986387855766426, 0.986387855766426, 0.986387855766426, 0.986387855766426, 0.2465969639416065, -0.493193927883213, -0.493193927883213, 0.986387855766426, 0.986387855766426, 0.986387855766426, 0.986387855766426] *)
let every_order f x =
  (f x, (deriv f x, grad f x), (deriv (deriv f) x, deriv (grad f) x, grad (deriv f) x, grad (grad f) x))
let ending solver k = (solver (fun _ y -> [| -k * y.(0) |]) [| 1.0 |] [| 0.0; 0.5; 2.0 |]).(2).(0)
let main () = (every_order (ending Ode.solve) 0.7, every_order (ending (Ode.rk4 200)) 0.7)
