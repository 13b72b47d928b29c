(* A function that writes to its argument does not seem to have settled at once. *)
(* expect: [0.7390851332151607] *)
let main () = Solve.fixed_point_vec (fun v -> v.(0) <- cos v.(0); v) [| 1.0 |]
