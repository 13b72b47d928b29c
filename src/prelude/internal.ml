(* What only the prelude may use. The array operations here are unsafe. *)

external length : 'a array -> int = "%length"

(* The index must be in range. *)
external at : 'a array -> int -> 'a = "%get_unchecked"

(* The size must not be negative, and each element must be initialised once before it is read. *)
external allocate : int -> 'a array = "%allocate"
external initialise : 'a array -> int -> 'a -> unit = "%initialise"

(* The message is a literal, with {} for each number in the last argument. The first raises Failure
   and the others Invalid_argument, with the text after a |, or else that before a colon. *)
external require : bool -> string -> 'a -> unit = "%require"
external require_argument : bool -> string -> 'a -> unit = "%require_argument"
external require_index : bool -> string -> 'a -> unit = "%require_index"
external require_shape : bool -> string -> 'a -> unit = "%require_shape"

(* Each takes the message to report, and then the string that OCaml's exception holds. *)
external fail : string -> string -> 'a = "%fail"
external fail_argument : string -> string -> 'a = "%fail_argument"
external fail_shape : string -> string -> 'a = "%fail_shape"
external fail_not_found : string -> 'a = "%fail_not_found"

external zero : unit -> 'num = "%zero"

(* Adds a term to a running total, in whatever order is fastest. *)
external accumulate : 'num -> 'num -> 'num = "int_add" "accumulate"

(* The function applied to the operands. It must be a matrix product, since a kernel is called instead. *)
external by_product_kernel : ('a -> unit) -> 'a -> unit = "%matrix_product"

(* ( > ), with no kink at equal operands. *)
external exceeds : 'num -> 'num -> bool = "int_greater" "exceeds"

external fix : real -> real = "fix"
external is_positive : real -> bool = "is_positive"
external ordered : real -> real -> bool = "ordered"
external nearest : real -> real = "nearest"

(* How many derivatives enclose the call. A match on it keeps only one arm. *)
external nesting : unit -> int = "%nesting"

(* The code must be from 0 to 255, and indices must be in range. *)
external char_of_code : int -> char = "%wrap"
external byte_at : string -> int -> int = "%byte_at"
external pack : char array -> int -> int -> string = "%pack"

external format : string -> 'a -> string = "%format"
external show : 'data -> string = "%show"
external flush_output : unit -> unit = "%flush"

external print_error : string -> unit = "%print_error"

type out_channel = Stdout | Stderr
