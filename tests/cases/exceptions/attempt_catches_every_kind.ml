(* Outside derivatives, attempt catches what only an operator or the runtime would find. *)
(* expect: [true, true, true, true, true, true, true, true, true, true, true, true, false, false] *)
let fails f = Option.is_none (attempt f)
let nan = infinity - infinity
let outer = ref 0.0
let main () =
  [ fails (fun () -> raise Exit); fails (fun () -> nan < 1.0); fails (fun () -> string_of_float nan); fails (fun () -> print [ nan ]);
    fails (fun () -> grad exp 1000.0); fails (fun () -> jvp Array.copy [| 1.0 |] [||]); fails (fun () -> vjp (fun x -> [ x ]) 1.0 []);
    fails (fun () -> grad (fun x -> outer := x; x) 1.0); fails (fun () -> jacobian_rev (Array.map log) [| -1.0 |]);
    fails (fun () -> hessian (fun v -> abs v.(0)) [| 0.0 |]);
    fails (fun () -> grad (fun x -> Option.value (attempt (fun () -> log x)) 0.0) 0.0);
    fails (fun () -> grad (fun x -> Option.value (attempt (fun () -> abs x)) 0.0) 0.0);
    fails (fun () -> grad (fun x -> Option.value (attempt (fun () -> log x)) 0.0) (-1.0));
    fails (fun () -> outer := 1.0; jacobian (Array.map log) [| 1.0 |]) ]
