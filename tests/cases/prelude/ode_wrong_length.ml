(* A slope has the length of its state. *)
(* expect-undefined: shape 3 *)
let main () = Ode.rk4 1 (fun _ _ -> [| 1.0 |]) [| 1.0; 2.0 |] [| 0.0; 1.0 |]
