(* The recomputation would find the value forced, and so differentiate the other branch. *)
(* expect-undefined: kink 4 *)
let k = lazy (sqrt 9.0)
let f x = if Lazy.is_val k then x * x else x * Lazy.force k
let main () = grad (checkpoint f) 2.0
