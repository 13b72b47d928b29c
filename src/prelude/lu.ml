(* Gaussian elimination with scaled partial pivoting, for Matrix and Solve.

   The factors are (order, lower, upper): row order.(i) of the matrix is row i of L times U.
   lower.(r) is the row of L for the matrix's row r, and upper.(j) is column j of U. Each entry is
   a dot product that is written once, so reverse mode has little to save. *)

open Internal
open Fixed

let dot_first count (a : real array) b = sum count (fun k -> at a k * at b k)

let substitute (order, lower, upper) (b : real array) =
  let n = length order in
  let x = Array.make n 0.0 in
  for i = 0 to n - 1 do
    x.(i) <- at b (at order i) - dot_first i (at lower (at order i)) x
  done;
  for j = n - 1 downto 0 do
    let column = at upper j in
    let unknown = at x j / at column j in
    x.(j) <- unknown;
    for i = 0 to j - 1 do x.(i) <- at x i - (unknown * at column i) done
  done;
  x

(* Rounding seldom leaves a singular matrix a pivot of exactly zero, only a small one. Inverse
   iteration then tells: [invert] solves with the matrix scaled so that its entries are near 1. *)
let is_singular n least_pivot invert =
  let rec grows trials v =
    let next = invert v in
    let growth = largest n (fun i -> at next i) in
    exceeds (growth * float (n + 30)) 1e15 || (trials > 1 && grows (trials - 1) (Array.map (fun x -> x / growth) next))
  in
  exceeds 1e-3 least_pivot && grows 3 (Array.init n (fun i -> sin (float ((i + 1) * (i + 1)))))

(* None if the matrix, which is square, is singular to working precision. *)
let factor (a : real array array) =
  let n = length a in
  let rows = Array.map (fun row -> larger min_float (largest n (fun j -> at row j))) a in
  if not (Array.for_all is_finite rows) then Undefined.overflow "the matrix has an entry that is not finite";
  let columns = Array.init n (fun j -> larger min_float (largest n (fun i -> at (at a i) j / at rows i))) in
  let order = Array.init n (fun i -> i) and lower = Array.make_matrix n n 0.0 and upper = Array.make_matrix n n 0.0 in
  let rec eliminate j least_pivot =
    if j = n then least_pivot
    else begin
      let column = at upper j in
      for i = 0 to n - 1 do
        column.(i) <- at (at a (at order i)) j - dot_first (min i j) (at lower (at order i)) column
      done;
      let weight i = magnitude (at column i) / at rows (at order i) in
      let best = ref j in
      for i = j + 1 to n - 1 do if exceeds (weight i) (weight !best) then best := i done;
      let least_pivot = smaller least_pivot (weight !best / at columns j) in
      if exceeds least_pivot 0.0 then begin
        let swap items = let chosen = at items !best in items.(!best) <- at items j; items.(j) <- chosen in
        swap order;
        swap column;
        for i = j + 1 to n - 1 do (at lower (at order i)).(j) <- at column i / at column j done;
        eliminate (j + 1) least_pivot
      end
      else 0.0
    end
  in
  let least_pivot = eliminate 0 1.0 and factors = (order, lower, upper) in
  let invert v = Array.map2 ( * ) columns (substitute (stop_gradient factors) (Array.map2 ( * ) rows v)) in
  if exceeds least_pivot 0.0 && not (is_singular n least_pivot invert) then Some factors else None

(* The logarithm of the determinant's magnitude. *)
let log_volume (_, _, upper) =
  sum (length upper) (fun j -> let pivot = at (at upper j) j in log (if exceeds pivot 0.0 then pivot else -pivot))

let is_reflection ((order : int array), _, upper) =
  let flips = ref 0 in
  for j = 0 to length order - 1 do
    if exceeds 0.0 (at (at upper j) j) then incr flips;
    for i = 0 to j - 1 do if at order i > at order j then incr flips done
  done;
  !flips land 1 = 1
