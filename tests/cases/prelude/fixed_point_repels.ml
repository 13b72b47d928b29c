(* The iteration stays at 0, but from any other p it goes to one side: there is no derivative. *)
(* expect-undefined: failure 3 *)
let main () = grad (fun p -> Solve.fixed_point (fun y -> tanh ((2.0 * y) + p)) 0.0) 0.0
