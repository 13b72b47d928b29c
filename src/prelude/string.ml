(* The first part of OCaml's String. *)

type t = string

external length : string -> int = "%string_length"

let get s i =
  Internal.require_index (i >= 0 && i < length s)
    "index {} is outside a string of length {}|index out of bounds" (i, length s);
  Internal.char_of_code (Internal.byte_at s i)

let make n c =
  Internal.require_index (n >= 0) "String.make: the length {} is negative|Bytes.create" n;
  let chars = Internal.allocate n in
  for i = 0 to n - 1 do Internal.initialise chars i c done;
  Internal.pack chars 0 n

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
