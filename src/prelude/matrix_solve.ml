(* The rest of Matrix: linear systems, determinants and Cholesky's factor. *)

open Internal

let _side (m : real array array) =
  for i = 0 to length m - 1 do
    require_shape (length (at m i) = length m)
      "the matrix is not square: it has {} rows, but row {} has length {}" (length m, i, length (at m i))
  done;
  length m

let _require_system m (b : real array) =
  require_shape (_side m = length b) "the matrix has {} rows, but the vector has length {}" (length m, length b)

let _factor m =
  match Lu.factor m with
  | Some factors -> factors
  | None -> failwith "the matrix is singular, to working precision"

(* Its derivatives use the same factors again, so they take only quadratic time. *)
let solve m b =
  _require_system m b;
  let factors = _factor (stop_gradient m) in
  let correct x =
    let residual = Array.map2 (fun row target -> Fixed.variation (Array.dot row x - target)) m b in
    Array.map2 ( - ) x (Lu.substitute factors residual)
  in
  Fixed.implicit correct (Lu.substitute factors (stop_gradient b))

let log_abs_det m =
  ignore (_side m);
  Lu.log_volume (_factor m)

let log_det m =
  ignore (_side m);
  let factors = _factor m in
  require (not (Lu.is_reflection factors)) "Matrix.log_det: the determinant is negative" ();
  Lu.log_volume factors

let cholesky_solve lower b =
  _require_system lower b;
  let x = Array.copy b in
  for i = 0 to length x - 1 do
    x.(i) <- (at x i - Lu.dot_first i (at lower i) x) / at (at lower i) i
  done;
  for i = length x - 1 downto 0 do
    let row = at lower i in
    let unknown = at x i / at row i in
    x.(i) <- unknown;
    for k = 0 to i - 1 do x.(k) <- at x k - (unknown * at row k) done
  done;
  x

let cholesky m =
  let n = _side m and least_pivot = ref 1.0 in
  let lower = Array.make_matrix n n 0.0 in
  for i = 0 to n - 1 do
    let row = at lower i and given = at m i in
    for j = 0 to i - 1 do
      row.(j) <- (at given j - Lu.dot_first j row (at lower j)) / at (at lower j) j
    done;
    let pivot = at given i - Lu.dot_first i row row in
    require (exceeds pivot 0.0) "Matrix.cholesky: the matrix is not positive definite, as row {} shows" i;
    least_pivot := Fixed.smaller !least_pivot (pivot / at given i);
    row.(i) <- sqrt pivot
  done;
  let scale v = Array.mapi (fun i x -> x * sqrt (fix (at (at m i) i))) v in
  require (not (Lu.is_singular n !least_pivot (fun v -> scale (cholesky_solve (stop_gradient lower) (scale v)))))
    "Matrix.cholesky: the matrix is singular, to working precision" ();
  lower
