(* Each function puts the numbers i / n in a structure, takes the gradient of the sum of their
   squares, and adds up that gradient, which makes n - 1. *)

let element n i = float i / float n
let array n = Array.sum (grad (fun a -> Array.sum (Array.map (fun x -> x * x) a)) (Array.init n (element n)))

let rec squares = function [] -> 0.0 | x :: rest -> (x * x) + squares rest
let list n = List.sum (grad squares (List.init n (element n)))

type tree = Leaf of real | Node of tree * tree

let rec total f = function Leaf x -> f x | Node (left, right) -> total f left + total f right

let tree n =
  let rec grow low high =
    let middle = (low + high) / 2 in
    if middle = low then Leaf (element n low) else Node (grow low middle, grow middle high)
  in
  total (fun x -> x) (grad (total (fun x -> x * x)) (grow 0 n))

(* Squares each element in place, which a gradient that saved the whole array would make quadratic. *)
let writes n =
  let squares a =
    let a = Array.copy a in
    Array.iteri (fun i x -> a.(i) <- x * x) a;
    Array.sum a
  in
  Array.sum (grad squares (Array.init n (element n)))
