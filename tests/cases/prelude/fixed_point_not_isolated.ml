(* Every multiple of a chain's stationary vector is fixed, so the equation gives no derivative. *)
(* expect-undefined: failure 4 *)
let step p v = [| (0.9 * v.(0)) + (p * v.(1)); (0.1 * v.(0)) + ((1.0 - p) * v.(1)) |]
let main () = grad (fun p -> (Solve.fixed_point_vec (step p) [| 0.5; 0.5 |]).(0)) 0.3
