(* OCaml's Bool. *)

type t = bool

let not = not
let ( && ) = ( && )
let ( || ) = ( || )
let equal (a : t) b = a = b
let compare (a : t) b = compare a b
let to_int b = if b then 1 else 0
let to_float b = if b then 1.0 else 0.0
let to_string = string_of_bool
