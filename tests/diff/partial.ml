(* Undefined points stay where they were, with their kinds, and fixed reals meet no kink or slope. *)
(* call: [0, 0.0] *)
(* call: [0, 0.0] --kinks allow *)
(* call: [0, 0.5] --kinks strict *)
(* call: [1, 0.0] *)
(* call: [1, 0.0] --kinks allow *)
(* call: [2, -1.0] *)
(* call: [3, 1.0] *)
(* call: [3, 1.0] --kinks allow *)
(* call: [3, 2.0] *)
(* call: [4, 0.5] *)
(* call: [4, 0.5] --kinks strict *)
(* call: [5, 2.0] *)
(* call: [5, 2.0] --kinks allow *)
(* call: [5, 0.5] *)
(* call: [6, -2.0] *)
(* call: [6, -2.0] --kinks strict *)
(* call: [7, -2.0] *)
(* call: [8, 1e-200] *)
(* call: [9, 1.0] *)
(* call: [9, 0.5] *)
let main which x =
  match which with
  | 0 -> abs x + relu x
  | 1 -> sqrt x
  | 2 -> let _ = log x in x
  | 3 -> if (0.5, x) <= (0.5, 1.0) then x else x * x
  | 4 -> x + sqrt 0.0 + abs 0.0 + asin 1.0 + (0.0 ** 0.5) + max 1.0 1.0 + hypot 0.0 0.0 + (1.0 / infinity)
  | 5 -> ( match (Some x, 0.0) with Some (1.0 | 2.0), _ -> x * x | _, 0.0 -> sin x | _ -> x)
  | 6 -> x ** 2.0
  | 7 -> x ** x
  | 8 -> 1.0 / x
  | _ -> Array.max [| 0.25; 0.25; x; 1.0 |]
