(* The type of each comes from the literal format that it is given. *)

external printf : string -> 'a = "%printf"
external sprintf : string -> 'a = "%sprintf"
