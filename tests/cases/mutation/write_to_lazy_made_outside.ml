(* What an outside suspension gives was made outside, even if the derivative is the first to force it. *)
(* expect-undefined: failure 4 *)
let cell = lazy (ref 0.0)
let main () = grad (fun x -> Lazy.force cell := x; !(Lazy.force cell)) 1.0
