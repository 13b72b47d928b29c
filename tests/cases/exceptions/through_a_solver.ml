(* A real that is raised from a solver's trial still varies. *)
(* expect: [6.0] *)
exception Gave_up of real
let f a = try Solve.newton (fun x -> if x > 0.5 then raise (Gave_up (a * a)) else x - a) 1.0 with Gave_up y -> y
let main () = grad f 3.0
