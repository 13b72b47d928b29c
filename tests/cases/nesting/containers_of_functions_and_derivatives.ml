(* An array, a tree or the tail of a list may hold functions beside their own derivatives. *)
(* expect: [9.0, 27.0, 6.0, 27.0, 6.0, 9.0, 27.0, 69.0] *)
type named = { weight : real; f : real -> real }
type tree = Leaf of named | Node of tree * tree
let rec derive = function Leaf n -> Leaf { n with f = deriv n.f } | Node (a, b) -> Node (derive a, derive b)
let rec total x = function Leaf n -> n.weight * n.f x | Node (a, b) -> total x a + total x b
let square x = x * x
let cube x = x * x * x
let main () =
  let a = [| square; cube |] and l = [ square; cube ] in
  let t = Node (Leaf { weight = 1.0; f = square }, Leaf { weight = 1.0; f = cube }) in
  ( Array.map (fun f -> f 3.0) (Array.append a (Array.map deriv a)),
    List.map (fun f -> f 3.0) (deriv (List.hd l) :: l),
    total 3.0 (Node (t, derive t)) )
