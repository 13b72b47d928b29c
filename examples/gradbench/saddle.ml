(* The saddle point min over x of max over y of |x|^2 - |y|^2, by one descent inside another. In the
   name of a function, the first letter is the outer mode and the second is the inner. *)

open Descent

let payoff x y = Array.dot x x - Array.dot y y

let saddle outer inner start =
  let best_payoff x = payoff x (argmax inner (payoff x) start) in
  let x = argmin outer best_payoff start in
  Array.append x (argmax outer (payoff x) start)

let ff start = saddle forward forward start
let fr start = saddle forward reverse start
let rf start = saddle reverse forward start
let rr start = saddle reverse reverse start
