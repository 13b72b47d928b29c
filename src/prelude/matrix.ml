(* A matrix is an array of rows. The module goes on in matrix_solve.ml. *)

open Internal

let _columns (m : real array array) =
  let columns = if length m = 0 then 0 else length (at m 0) in
  for i = 1 to length m - 1 do
    require_shape (length (at m i) = columns)
      "the matrix is ragged: row {} has length {}, but row 0 has length {}" (i, length (at m i), columns)
  done;
  columns

let transpose m = Array.init (_columns m) (fun j -> Array.map (fun row -> row.(j)) m)

let mul_vec m v =
  let columns = _columns m in
  require_shape (length m = 0 || columns = length v)
    "Matrix.mul_vec: the matrix has {} columns, but the vector has length {}" (columns, length v);
  Array.map (fun row -> Array.dot row v) m

let _flatten (m : real array array) columns =
  let flat = allocate (length m * columns) in
  for i = 0 to length m - 1 do
    let row = at m i in
    for j = 0 to columns - 1 do initialise flat ((i * columns) + j) (at row j) done
  done;
  flat

(* On matrices stored row by row. *)
let _multiply_add (rows, inner, columns, (target : real array), left, right) =
  for i = 0 to rows - 1 do
    for k = 0 to inner - 1 do
      for j = 0 to columns - 1 do
        let cell = (i * columns) + j in
        target.(cell) <- accumulate target.(cell) (at left ((i * inner) + k) * at right ((k * columns) + j))
      done
    done
  done

let mul a b =
  let inner = _columns a and columns = _columns b in
  require_shape (length a = 0 || inner = length b)
    "Matrix.mul: the first matrix has {} columns, but the second has {} rows" (inner, length b);
  let product = Array.make (length a * columns) 0.0 in
  by_product_kernel _multiply_add (length a, inner, columns, product, _flatten a inner, _flatten b columns);
  Array.init (length a) (fun i -> Array.init columns (fun j -> at product ((i * columns) + j)))
