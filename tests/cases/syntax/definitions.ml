(* The ways to write a function, an annotation, a pattern and a top-level expression. *)
(* expect: [13, 3, 2, 2, 1, 3, 4, 0, 6, 20, 1, 7, -10, -1, 0, 10, 99, 8, 3, 0, 1, 2, 1, 2, 0] *)
type point = { x : int; y : int; }
type 'a pair = 'a * 'a
type shape = | Dot | Line of int * int | Boxed of (int * int)
let total = ref 0;;
for _ = 1 to 3 do incr total; done;;
let k = 10 in total := !total + k;;
let add (a : int) b : int = a + b
let twice : ('a -> 'a) -> 'a -> 'a = fun f x -> f (f x)
let swap ((a, b) : _ pair) = b, a
let norm = fun { x; y = other } () : int -> x + other
let rec size = function [] -> 0 | _ :: rest -> 1 + size rest
let first, second = 1, 2
let ( |? ) option default = match option with Some x -> x | None -> default
let area = function Dot -> 0 | Line (a, b) | Boxed (a, b) -> a * b
let kind = function Line _ -> 1 | Boxed p -> fst p | Dot -> 0
let classify = function -1 | 0 as n -> n | +1 -> 10 | n when n < 0 -> -10 | _ -> 99
let heads = function (x :: _ as l), [| y |] -> x + y + size l | ( :: ) (x, _), _ -> x | [], _ -> 0
let word = function "" -> 0 | "one" | "two" -> 1 | _ -> 2
let is_half = function 0.5 -> 1 | -0. -> 2 | _ -> 0
let main () =
  ( !total, add 1 2, twice succ 0, swap (first, second), norm { y = 1; x = 2; } (), None |? 4,
    List.map area [ Dot; Line (2, 3); Boxed (4, 5) ], kind (Line (0, 0)), kind (Boxed (7, 0)),
    List.map classify [ -5; -1; 0; 1; 2 ], heads ([ 1; 2 ], [| 5 |]), heads ([ 3 ], [||]),
    List.map word [ ""; "two"; "three" ], List.map is_half [ 0.5; 0.; 1. ] )
