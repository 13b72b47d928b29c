(* OCaml's Int. *)

type t = int

external add : t -> t -> t = "int_add"
external sub : t -> t -> t = "int_subtract"
external mul : t -> t -> t = "int_multiply"
external div : t -> t -> t = "int_divide"
external neg : t -> t = "int_negate"
external abs : t -> t = "int_abs"

let zero = 0
let one = 1
let minus_one = -1
let max_int = max_int
let min_int = min_int
let rem = ( mod )
let succ = succ
let pred = pred
let logand = ( land )
let logor = ( lor )
let logxor = ( lxor )
let lognot = lnot
let shift_left = ( lsl )
let shift_right = ( asr )
let shift_right_logical = ( lsr )
let equal (a : t) b = a = b
let compare (a : t) b = compare a b
let min (a : t) b = min a b
let max (a : t) b = max a b
let to_float = real_of_int
let of_float = truncate
let to_string = string_of_int
