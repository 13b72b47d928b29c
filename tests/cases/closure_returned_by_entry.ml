(* The result of the entry may not hold a function. *)
(* expect-error *)
let main () = (1, [ succ ])
