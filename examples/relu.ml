(* ReLU, written through [sign], and its slope.

     mljit run examples/relu.ml 2.5
     mljit run examples/relu.ml 0

   ReLU has no derivative at 0, and 0 is just the point outside the domain of [sign].
   So the second command gives no number: it says that the result is undefined, and where. *)

let relu x =
  match sign x with
  | Neg -> 0.0
  | Pos -> x

let main x = (relu x, deriv relu x)
