(* After an open, max and min of two operands are OCaml's, and those of an array are Array's. *)
(* expect: [2, 7, [0.0, 3.0], 1.5, 3.0, [-1.0], 3.0] *)
open Array
let rectify = max 0.0
let a = [| -1.0; 3.0 |]
let main () =
  (max 1 2, fold_left max 0 [| 7; 4 |], map rectify a, 2.0 |> min 1.5, max a, map min [| a |], sum 3 float)
