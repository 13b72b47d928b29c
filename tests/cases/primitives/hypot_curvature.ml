(* The second derivative of hypot along its long side is tiny, and keeps its relative accuracy; results are scaled to about 1. *)
(* expect: [1.0, 1.0, 1.0, 1.0] *)
let scaled f x = (1e24 * deriv (deriv f) x, 1e24 * grad (grad f) x)
let main () = (scaled (hypot 1.0) 1e8, scaled (fun x -> hypot x 1.0) (-1e8))
