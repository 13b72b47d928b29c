(* What is polymorphic: local functions, recursive groups, values behind let, and parts of patterns. *)
(* expect: [0, 1, 0, 2.5, 0.5, 1, 0.5, 2.5, 1, 1, 1, 1.5, 2, 2.5, 2, 3.5, 4, 4.5, 5, 1, 1.5, 2, 3, 1, 2.5, 6] *)
type 'a box = Box of 'a
type 'a ops = { same : 'a -> 'a; count : int }
type ('a, 'b) alternate = Stop | Next of 'a * ('b, 'a) alternate
type forest = tree list and tree = Node of weight * forest and weight = int
let rec even = function [] -> 1 | _ :: rest -> odd rest
and odd = function [] -> 0 | _ :: rest -> even rest
let (Box unboxed) = Box (fun x -> x)
let ops = { same = (fun x -> x); count = 2 }
let { same; count } = ops
let behind = let id x = x in fun x -> id x
let rec not_recursive = 5 and uses_nothing x = x
let rec weigh (Node (w, children)) = List.fold_left (fun total child -> total + weigh child) w children
let main () =
  let outer n =
    let pair x = (n, x) in
    (pair 1, pair 2.5)
  in
  let (left, right) as both = ([], None) in
  let Next (a, Next (b, _)) = Next (1, Next (2.5, Stop)) in
  ( outer 0, outer 0.5, even [ 1; 2 ], odd [ "a" ], unboxed 1, unboxed 1.5, ops.same 2, ops.same 2.5, same count, same 3.5,
    behind 4, behind 4.5, uses_nothing not_recursive, 1 :: left, 1.5 :: left, 2 :: fst both, Option.to_list right @ [ 3 ],
    a, b, weigh (Node (1, [ Node (2, []); Node (3, []) ])) )
