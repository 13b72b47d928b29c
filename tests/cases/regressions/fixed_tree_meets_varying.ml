(* A fixed tree has no shadow, and here it is read by code that also reads varying trees. *)
(* expect: [6.0, 6.0, 8.0, 8.0] *)
type tree = Leaf | Node of tree * real * tree

let rec total = function Leaf -> 0.0 | Node (l, x, r) -> total l + x + total r
let rec again k t = if k = 0 then t else again (k - 1) (stop_gradient t)
let f k x = x * total (again k (Node (Leaf, x, Leaf))) + 4.0 * x
let main () = (deriv (f 1) 2.0, grad (f 1) 2.0, deriv (f 0) 2.0, grad (f 0) 2.0)
