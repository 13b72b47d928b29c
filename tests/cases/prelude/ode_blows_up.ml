(* y' = y^2 from 1 has no solution past t = 1. *)
(* expect-undefined: failure 3 *)
let main () = Ode.solve (fun _ y -> [| y.(0) * y.(0) |]) [| 1.0 |] [| 0.0; 2.0 |]
