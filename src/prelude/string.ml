(* Part of OCaml's String. *)

type t = string

external length : string -> int = "%string_length"

let empty = ""
let cat = ( ^ )
let equal (a : t) b = a = b
let compare (a : t) b = compare a b

(* Joins neighbours round by round, so that each byte is copied a logarithmic number of times. *)
let rec concat separator = function
  | [] -> ""
  | [ only ] -> only
  | strings ->
      let rec pair = function a :: b :: rest -> (a ^ separator ^ b) :: pair rest | rest -> rest in
      concat separator (pair strings)
