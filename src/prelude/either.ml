(* The first part of OCaml's Either. *)

type ('a, 'b) t = ('a, 'b) either

let left x = Left x
let right x = Right x
let is_left = function Left _ -> true | Right _ -> false
let is_right = function Left _ -> false | Right _ -> true
