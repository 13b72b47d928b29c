(* The largest eigenvalue of a symmetric matrix with positive entries, by power iteration.

     mljit grad examples/power_iteration.ml '[[4, 1], [1, 3]]'

   Differentiating through the loop gives what theory predicts: the gradient is the outer
   product of the unit eigenvector with itself. *)

let normalise v =
  let length = sqrt (Array.dot v v) in
  Array.map (fun x -> x / length) v

let eigenvector matrix =
  iterate
    (fun v ->
      let next = normalise (Matrix.mul_vec matrix v) in
      let change = Array.map2 ( - ) next v in
      if Array.dot change change < 1e-24 then Right next else Left next)
    (normalise (Array.make (Array.length matrix) 1.0))

let main matrix =
  let v = eigenvector matrix in
  Array.dot v (Matrix.mul_vec matrix v)
