(* Once it is forced, a suspension of one derivative may be used inside another, or in a checkpoint. *)
(* expect: [6.0, 6.0, 12.0, 108.0, 6.0] *)
let forced l = ignore (Lazy.force l); l

let inner outer_derivative inner_derivative =
  outer_derivative (fun x -> let square = forced (lazy (x * x)) in inner_derivative (fun y -> y * Lazy.force square) 1.0) 3.0

let raises_again x =
  let bad = lazy (if x > 0.0 then raise Not_found else x) in
  let use y = try Lazy.force bad with Not_found -> x * y in
  let y = use 1.0 in
  checkpoint use y

let main () =
  ( inner deriv deriv,
    inner grad grad,
    grad (fun x -> let square = forced (lazy (x * x)) in checkpoint (fun k -> k * Lazy.force square) 1.0 + Lazy.force square) 3.0,
    grad (fun x -> let square = lazy (x * x) in Lazy.force square * Lazy.force square) 3.0,
    grad raises_again 3.0 )
