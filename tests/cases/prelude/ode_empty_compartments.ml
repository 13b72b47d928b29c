(* With no dose the state shows no error, yet the steps must stay stable for its derivative. *)
(* tolerance: 1e-4 *)
(* expect: [1.0] *)
let slope _ y = [| -1.5 * y.(0); (1.5 * y.(0)) - (0.1 * y.(1)) |]
let level dose = (Ode.solve slope [| dose; 0.0 |] [| 0.0; 336.0 |]).(1).(1)
let main () = grad level 0.0 / (1.5 / 1.4 * exp (-33.6))
