(* The function itself does not fail, so taking the branch for None would differentiate another one. *)
(* expect-undefined: failure 5 *)
let count = ref 0
let counter x = if x > 0.0 then count else ref 0
let f x = match attempt (fun () -> incr (counter x); x * x) with Some y -> y | None -> x
let main () = grad f 2.0
