(* Functions that generalise over numbers and over data, used at several types. *)
(* call: [1.5, 2, -0.25] *)
let square x = x * x
let fourth x = square (square x)
let ( +| ) (a, b) (c, d) = (a + c, b + d)
let double, negated = ((fun x -> x + x), fun x -> -x)
let rec total = function [ x ] -> x | x :: rest -> x + skipping rest | [] -> failwith "empty"
and skipping = function [ x ] -> x | _ :: rest -> total rest | [] -> failwith "empty"

let least, differ = ((fun a b -> if a < b then a else b), ( <> ))
let rec largest : 'a list -> 'a = function [ x ] -> x | x :: rest -> max x (largest rest) | [] -> assert false
let show label x = print (label, x)
let lookup = List.assoc

(* Declared after the functions that compare it. *)
type point = { x : real; y : real }

let main a n b =
  let square x = square x + x and twice f x = f (f x) in
  let scaled by x = (by * by, x * x) in
  let p = { x = a; y = b } and q = { x = b; y = a } in
  show 1 p; show a [ n ]; show "plain" n;
  ( (fourth a, fourth n, twice square b, twice square n, scaled a n, scaled n b),
    ((a, n) +| (b, n), (n, a) +| (n, b), double a, double n, negated n, negated b),
    (total [ a; b; a * b ], total [ n; 3; 4 ], least p q, least n 1, least a b, differ [ a ] [ b ], differ n n),
    (largest [ p; q ], largest [ (n, a); (n, b) ], largest [ "a"; "b" ], lookup [ 1.0 ] [ ([ 2.0 ], a); ([ 1.0 ], b) ]) )
