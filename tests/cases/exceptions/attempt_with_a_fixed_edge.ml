(* The edge of a domain is no kink if the operand that is on it is fixed. *)
(* expect: [2.0] *)
let zero = ref 0.0
let main () = grad (fun x -> match attempt (fun () -> x / !zero) with Some y -> y | None -> 2.0 * x) 0.0
