(* An array that stays at a fixed point only because it starts there has no derivative. *)
(* expect-undefined: failure 4 *)
let step p y = [| tanh ((2.0 * y.(1)) + p); y.(0) |]
let main () = grad (fun p -> (Solve.fixed_point_vec (step p) [| 0.0; 0.0 |]).(0)) 0.0
