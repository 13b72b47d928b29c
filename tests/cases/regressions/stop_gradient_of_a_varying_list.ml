(* A list that varies is fixed without a copy, at each level of nesting. *)
(* expect: [100000.0, 0.0] *)
let f x = let l = List.init 50000 (fun _ -> x) in sum 50000 (fun _ -> x * List.hd (stop_gradient l))
let main () = (grad f 2.0, deriv (grad f) 2.0)
