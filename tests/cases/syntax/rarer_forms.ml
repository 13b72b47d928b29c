(* Binding operators, inline records, quantifiers and attributes. OCaml passes these too. *)
(* expect: [1] *)
[@@@warning "-32"]
let ( let* ) = Option.bind
let ( let+ ) x f = Option.map f x
let ( and+ ) a b = match a, b with Some a, Some b -> Some (a, b) | _ -> None

let total a b c =
  let* a in
  let+ b = b and+ c = c and+ d = Some 1 in
  a + b + c + d

type !'a tree = Leaf | Node of { left : 'a tree; mutable item : 'a; right : 'a tree } [@@deriving nothing]
type other = { item : string }

let[@inline] bump = function Node n -> n.item <- n.item + 1; Node { n with left = Leaf } | Leaf -> Leaf
let rec depth : 'a. 'a tree -> int = function Leaf -> 0 | Node { left; right; _ } -> 1 + max (depth left) (depth right)
let swap (type a b) ((x : a), (y : b)) : b * a = (y, x)
let name r = r.item

let () =
  assert (total (Some 1) (Some 2) (Some 3) = Some 7 && total None None None = None);
  let leaf = Node { left = Leaf; item = 1; right = Leaf } in
  assert (bump leaf = Node { item = 2; left = Leaf; right = Leaf } && (depth [@inlined]) leaf = 1);
  assert (swap (1, "a") = ("a", 1) && swap ('a', 2) = (2, 'a') && name { item = {x|a"b|x} } = "a\"b")

let main () = 1
