(* Log-sum-exp, shifted by the largest element so that no exponential overflows. The shift cancels,
   so it is held fixed, and a tie for the largest is no kink. *)

let primal x =
  if Array.length x = 0 then invalid_arg "the array is empty";
  let largest = ref neg_infinity in
  Array.iter (fun element -> largest := max !largest (stop_gradient element)) x;
  let largest = !largest in
  largest + log (sum (Array.length x) (fun i -> exp (x.(i) - largest)))

let gradient x = grad primal x
