type colour = Red | Green | Blue | Cyan | Magenta | Yellow | Black
type void = |
type point = { x : int; y : bool }
let a = function Red | Cyan | Magenta | Yellow | Black -> 0
let b = function Red -> 0
let c = function [] -> 0 | [ _ ] -> 1
let d = function (Some 0, _) -> 0 | (None, "") -> 1
let e = function { y = true; _ } -> 0
let f = function [||] -> 0 | [| _ |] -> 1
let g = function n when n > 0 -> 1
let h = function _ -> 0 | Red -> 1
let i (Some x) = x
let j (v : (int, void) either) = match v with Left n -> n
let k r = Printf.printf "%d %d" 1; !r = 1; ()
let l x = exp (-x ** 2.0) + -.(x - 1.0) ** x + -2.0 ** x + (-x) ** 2.0 + -x ** 3.0 - x ** 2.0
let m x = ([|1.0, 2.0, 3.0|], [x, 1], [(1.0, 2.0)], ["a", 1], [1, 2; 3, 4], ([1, 2] : (int * int) list))
let early = function 'a' .. 'y' -> true | 'e' -> false
