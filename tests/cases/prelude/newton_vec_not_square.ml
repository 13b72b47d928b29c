(* A system needs as many equations as unknowns. *)
(* expect-undefined: shape 3 *)
let main () = Solve.newton_vec (fun v -> [| v.(0) |]) [| 1.0; 2.0 |]
