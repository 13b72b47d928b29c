(* The prelude's functions on reals, beside the same ones on ints. *)
(* call: [[0.5, -1.25, 2.75], [[1.0, 2.0, 3.0], [0.5, 0.25, -1.0]]] *)
(* call: [[0.5, -1.25], [[1.0, 2.0, 3.0]]] *)
(* call: [[], []] *)
let main v m =
  let list = Array.to_list v in
  ( (Array.sum v, Array.dot v v, Array.max v, Array.min v, List.sum list, logsumexp v, softmax v),
    (Array.sum [| 1; 2 |], Array.max [| 1; 2 |], List.sum [ 3; 4 ], min 1 2, max "a" "b"),
    (Matrix.mul_vec m v, Matrix.mul m (Matrix.transpose m), sum 3 (fun i -> pi * v.(i))),
    (min v.(0) v.(1), List.fold_left max neg_infinity list, List.sort compare list, List.mem 7.0 list),
    List.map (fun x -> Float.(round (mul x 1.1), trunc x, exp2 x, is_nan x, is_integer x, max x one)) list )
