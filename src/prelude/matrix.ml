(* A matrix is an array of rows. *)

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

let mul a b =
  let inner = _columns a in
  require_shape (length a = 0 || inner = length b)
    "Matrix.mul: the first matrix has {} columns, but the second has {} rows" (inner, length b);
  let columns = transpose b in
  Array.map (fun row -> Array.map (fun column -> Array.dot row column) columns) a
