(* Like failwith, for the other kinds of undefined result that a program may have to report itself. *)

external index : string -> 'a = "%fail_index"
external kink : string -> 'a = "%fail_kink"
external overflow : string -> 'a = "%fail_overflow"
external shape : string -> 'a = "%fail_shape"
