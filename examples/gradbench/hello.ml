(* The square of a number, and its derivative. *)

let square (x : real) = x * x
let double x = grad square x
