(* Each order of derivative of an implicit solution is exact: here of log p, at 2, up to the fourth. *)
(* expect: [0.25, -0.375] *)
let root p = Solve.newton (fun x -> exp x - p) p
let main () = (deriv (grad (deriv root)) 2.0, deriv (deriv (deriv (deriv root))) 2.0)
