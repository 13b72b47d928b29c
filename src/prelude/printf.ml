(* The first part of OCaml's Printf. A literal format is expanded in place, and gives each its type. *)

external printf : string -> 'a = "%printf"
external sprintf : string -> 'a = "%sprintf"
