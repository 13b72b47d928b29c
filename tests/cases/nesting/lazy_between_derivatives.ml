(* A suspension may vary for one derivative and be forced inside another, or in a checkpoint. *)
(* expect: [6.0, 6.0, 12.0, 108.0] *)
let inner outer_derivative inner_derivative =
  outer_derivative (fun x -> let square = lazy (x * x) in inner_derivative (fun y -> y * Lazy.force square) 1.0) 3.0

let main () =
  ( inner deriv deriv,
    inner grad grad,
    grad (fun x -> let square = lazy (x * x) in checkpoint (fun k -> k * Lazy.force square) 1.0 + Lazy.force square) 3.0,
    grad (fun x -> let square = lazy (x * x) in Lazy.force square * Lazy.force square) 3.0 )
