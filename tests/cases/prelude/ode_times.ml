(* Times may vary, repeat and fall: y' = 2 t y is exp (t^2 - s^2) from s to t. *)
(* tolerance: 1e-7 *)
(* expect: [1.0, 2.0, 2.0, 1.0, 2.0, -4.0, -4.0, 6.0] *)
let ending v = (Ode.solve (fun t y -> [| 2.0 * t * y.(0) |]) [| 1.0 |] v).(Array.length v - 1).(0)
let main () =
  (Array.map (fun slope -> 2.0 + slope) (grad ending [| 0.5; 1.0; 1.0; -0.5 |]), hessian ending [| 1.0; 1.0 |])
