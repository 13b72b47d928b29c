(* OCaml's Uchar. *)

type t = { _code : int }

let is_valid n = (n >= 0 && n <= 0xD7FF) || (n >= 0xE000 && n <= 0x10FFFF)
let of_int n = if is_valid n then { _code = n } else invalid_arg (Printf.sprintf "%X is not an Unicode scalar value" n)
let to_int u = u._code
let min = { _code = 0 }
let max = { _code = 0x10FFFF }
let bom = { _code = 0xFEFF }
let rep = { _code = 0xFFFD }
let succ u = if u = max then invalid_arg "U+10FFFF has no successor" else { _code = (if u._code = 0xD7FF then 0xE000 else u._code + 1) }
let pred u = if u = min then invalid_arg "U+0000 has no predecessor" else { _code = (if u._code = 0xE000 then 0xD7FF else u._code - 1) }
let is_char u = u._code < 256
let of_char c = { _code = int_of_char c }
let to_char u = if is_char u then char_of_int u._code else invalid_arg (Printf.sprintf "U+%04X is not a latin1 character" u._code)
let equal (a : t) b = a = b
let compare (a : t) b = compare a b
let hash = to_int
