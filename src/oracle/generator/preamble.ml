type 'a tree = Leaf | Node of 'a tree * 'a * 'a tree
type shape = Dot | Circle of real | Box of real * int * real | Path of real array
type point = { px : real; py : real; label : int }
type 'a cell = { mutable held : 'a; mutable hits : int; scale : real }
type 'a action = Stay | Step of ('a -> 'a) | Both of 'a action * 'a action
type stream = Stream of (unit -> real * stream)
exception Carry of real
exception Whole of int * real array
exception Resume of (real -> real)
let square x = x * x
let twice f x = f (f x)
let compose f g x = f (g x)
let wrap a i = (i land 1023) mod Array.length a
let shorter a b = min (Array.length a) (Array.length b)
let rec fold_tree f s = function Leaf -> s | Node (l, x, r) -> fold_tree f (f (fold_tree f s l) x) r
let rec map_tree f = function Leaf -> Leaf | Node (l, x, r) -> Node (map_tree f l, f x, map_tree f r)
let rec perform action x = match action with Stay -> x | Step f -> f x | Both (a, b) -> perform b (perform a x)
let rec take n (Stream next) = if n = 0 then [] else let (x, rest) = next () in x :: take (n - 1) rest
