(* A probability is between 0 and 1. *)
(* expect-undefined: failure 3 *)
let main () = Rng.binomial (Rng.make 0) 10 1.5
