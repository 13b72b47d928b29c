(* OCaml's Char. *)

type t = char

let code = int_of_char
let chr n = if n < 0 || n > 255 then invalid_arg "Char.chr" else Internal.char_of_code n
let equal (a : t) b = a = b
let compare a b = code a - code b
let unsafe_chr n = Internal.char_of_code (n land 255)
let lowercase_ascii c = if c >= 'A' && c <= 'Z' then unsafe_chr (code c + 32) else c
let uppercase_ascii c = if c >= 'a' && c <= 'z' then unsafe_chr (code c - 32) else c

let escaped = function
  | '\'' -> "\\'"
  | '\\' -> "\\\\"
  | '\n' -> "\\n"
  | '\t' -> "\\t"
  | '\r' -> "\\r"
  | '\b' -> "\\b"
  | c -> if c >= ' ' && c <= '~' then Printf.sprintf "%c" c else Printf.sprintf "\\%03d" (code c)
