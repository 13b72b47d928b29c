(* A slope that jumps where the state says so: the derivative would lack the move of the jump. *)
(* expect-undefined: kink 3 *)
let slope rate _ y = [| (if y.(0) < 1.0 then rate else 0.1) |]
let main () = deriv (fun rate -> (Ode.solve (slope rate) [| 0.0 |] [| 0.0; 3.0 |]).(1).(0)) 1.3
