(* An iteration that creeps on for ever has no fixed point, however short its steps. *)
(* expect-undefined: failure 3 *)
let main () = Solve.fixed_point (fun x -> x + 1e-13) 1.0
