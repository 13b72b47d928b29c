(* An equation with no root is undefined, however nearly it has one. *)
(* expect-undefined: failure 3 *)
let main () = Solve.newton (fun x -> (x * x) + 1e-30) 1.0
