(* Differentiated code may be run twice, so it cannot read. *)
(* expect-undefined: failure 3 *)
let main () = grad (checkpoint (fun x -> x * try read_float () with End_of_file -> x)) 1.5
