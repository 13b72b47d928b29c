(* Part of OCaml's Char. *)

type t = char

let code = int_of_char
let chr n = if n < 0 || n > 255 then invalid_arg "Char.chr" else Internal.char_of_code n
let equal (a : t) b = a = b
let compare a b = code a - code b
