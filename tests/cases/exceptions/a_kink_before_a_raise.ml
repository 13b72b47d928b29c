(* A derivative that raises has still met its kinks. *)
(* expect-undefined: kink 3 *)
let f x = if x >= 0.0 then raise Exit else x
let main () = try grad f 0.0 with Exit -> 1.0
