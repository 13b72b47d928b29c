(* The log posterior of a Gaussian mixture for the points x, under a Wishart prior on its
   precision matrices with m extra degrees of freedom and scale gamma.

   Component k has a weight proportional to exp alpha.(k), the mean mu.(k) and the precision
   matrix Q'Q. Q is lower triangular: its diagonal is exp q.(k), and l.(k) holds the entries
   below that, column by column. *)

type mixture = { alpha : real array; mu : real array array; q : real array array; l : real array array }

(* The rows of Q, each as far as the diagonal. *)
let triangle q l =
  let d = Array.length q in
  let entry i j = if i = j then exp q.(i) else l.((j * ((2 * d) - j - 1) / 2) + i - j - 1) in
  Array.init d (fun i -> Array.init (i + 1) (entry i))

(* The squared length of Q (point - mean). *)
let distance rows mean point =
  let centred = Array.map2 ( - ) point mean in
  sum (Array.length rows) (fun i ->
      let row = rows.(i) in
      let y = sum (Array.length row) (fun j -> row.(j) * centred.(j)) in
      y * y)

let log_multivariate_gamma d a =
  (float (d * (d - 1)) / 4.0 * log pi) + sum d (fun j -> lgamma (a - (float j / 2.0)))

let objective { alpha; mu; q; l } x m gamma =
  let components = Array.length alpha and points = Array.length x and d = Array.length mu.(0) in
  let triangles = Array.map2 triangle q l in
  let log_determinants = Array.map Array.sum q in
  let log_density point =
    logsumexp
      (Array.init components (fun k ->
           alpha.(k) + log_determinants.(k) - (0.5 * distance triangles.(k) mu.(k) point)))
  in
  let likelihood =
    sum points (fun i -> log_density x.(i))
    - (float points * ((float d / 2.0 * log (2.0 * pi)) + logsumexp alpha))
  in
  let freedom = float (d + m + 1) in
  let normaliser = (freedom * float d * log (gamma / sqrt 2.0)) - log_multivariate_gamma d (freedom / 2.0) in
  let log_prior k =
    let frobenius = Array.sum (Array.map (fun row -> Array.dot row row) triangles.(k)) in
    normaliser - (gamma * gamma / 2.0 * frobenius) + (float m * log_determinants.(k))
  in
  likelihood + sum components log_prior

let jacobian mixture x m gamma = grad (fun mixture -> objective mixture x m gamma) mixture
