(* Structures are compared up to their first difference, with a kink at each equal pair of varying reals. *)
(* expect-undefined: kink 5 *)
let f x =
  let differs_first = [ (1, x) ] < [ (2, x) ] in
  if differs_first && Some [| x; 1.0 |] < Some [| 3.0; 2.0 |] then x else 0.0
let main () = (f 3.0, grad f 2.0, grad f 3.0)
