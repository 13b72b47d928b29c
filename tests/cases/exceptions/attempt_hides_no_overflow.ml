(* Inside a derivative, attempt does not catch a NaN. *)
(* expect-undefined: overflow 3 *)
let main () = grad (fun x -> Option.value (attempt (fun () -> log (x * infinity - infinity))) x) 1.0
