(* A double root has no derivative, although rounding makes its residual exactly zero. *)
(* expect-undefined: failure 3 *)
let main () = deriv (fun p -> Solve.newton (fun x -> (x * x) - (2.0 * x) + 1.0 - p) 3.3) 0.0
