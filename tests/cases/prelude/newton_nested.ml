(* One solver inside the equation of another: the second derivative of (sqrt p - 1)^2 at 16. *)
(* expect: [0.0078125] *)
let square_root p = Solve.newton (fun x -> (x * x) - p) 1.0
let root v = Solve.newton (fun y -> square_root y - square_root v.(0) + 1.0) 8.0
let main () = hessian root [| 16.0 |]
