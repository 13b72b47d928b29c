(* Part of OCaml's Fun. *)

let id x = x
let const x _ = x
let flip f a b = f b a
let negate test x = not (test x)
let compose f g x = f (g x)
