(* Log-sum-exp, shifted by the largest element so that no exponential overflows. *)

let primal x =
  let largest = Array.max x in
  largest + log (sum (Array.length x) (fun i -> exp (x.(i) - largest)))

let gradient x = grad primal x
