(* A checkpoint that was run again would draw another number. *)
(* expect-undefined: failure 3 *)
let main () = grad (checkpoint (fun x -> x * Random.float 1.0)) 1.5
