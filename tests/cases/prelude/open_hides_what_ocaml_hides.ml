(* An open hides the program's names that OCaml's module has, and another open's, but no others. *)
(* expect: [2, 7, 3.0, 5] *)
let length _ = 0
let dot = 7
let grad = 5
open List
open Array
open Stdlib
let main () = (length [| 1; 2 |], dot, Array.(sum [| 1.0; 2.0 |]), grad)
