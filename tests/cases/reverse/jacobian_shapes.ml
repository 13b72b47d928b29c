(* A Jacobian of more columns than lanes, of no rows, and of no columns, in each mode. *)
(* expect: [2.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1, 0, 0, 2, 0, 2, 0] *)
let f x = [| x.(0) * x.(1) + x.(5) - x.(1); 3.0 |]
let sizes m = (Array.length m, Array.length m.(0))
let main () =
  let x = [| 1.0; 2.0; 3.0; 4.0; 5.0; 6.0 |] and constant _ = [| 1.0; 2.0 |] in
  ( jacobian_fwd f x, (if jacobian_rev f x = jacobian_fwd f x then 1 else 0),
    Array.length (jacobian_fwd (fun _ -> [||]) x), Array.length (jacobian_rev (fun x -> ignore (Array.map sin x); [||]) x),
    sizes (jacobian_fwd constant [||]), sizes (jacobian_rev constant [||]) )
