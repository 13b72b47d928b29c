(* The names that need no qualifier, but for those of numerics.ml and derivatives.ml. *)

open Internal

type 'a list = [] | ( :: ) of 'a * 'a list
type 'a option = None | Some of 'a
type 'a ref = { mutable contents : 'a }
type ('a, 'b) either = Left of 'a | Right of 'b
type ('a, 'b) result = Ok of 'a | Error of 'b
type sign = Neg | Pos
type nonrec out_channel = out_channel

(* Exceptions. The compiler knows the first six by their order. *)

exception Not_found
exception Division_by_zero
exception Failure of string
exception Invalid_argument of string
exception Match_failure of (string * int * int)
exception Assert_failure of (string * int * int)
exception Exit
exception End_of_file
exception Sys_error of string
exception Sys_blocked_io
exception Out_of_memory
exception Stack_overflow

external raise : exn -> 'a = "%raise"
let raise_notrace = raise
external failwith : string -> 'a = "%fail"
external invalid_arg : string -> 'a = "%fail_argument"
external _attempt : (unit -> 'a) -> unit -> int * 'a = "%attempt"

let attempt f = match _attempt f () with 0, value -> Some value | _ -> None

(* Functions, pairs and refs *)

external ( |> ) : 'a -> ('a -> 'b) -> 'b = "%pipe"
external ( @@ ) : ('a -> 'b) -> 'a -> 'b = "%apply"
external ignore : 'a -> unit = "%ignore"
external fst : 'a * 'b -> 'a = "%first"
external snd : 'a * 'b -> 'b = "%second"
external ref : 'a -> 'a ref = "%ref"
external ( ! ) : 'a ref -> 'a = "%first"
external ( := ) : 'a ref -> 'a -> unit = "%assign"
external incr : int ref -> unit = "%increment"
external decr : int ref -> unit = "%decrement"

let rec iterate step state =
  match step state with
  | Left next -> iterate step next
  | Right result -> result

let rec ( @ ) front back =
  match front with
  | [] -> back
  | x :: rest -> x :: (rest @ back)

(* Logic and comparison *)

external not : bool -> bool = "%not"
external ( && ) : bool -> bool -> bool = "%and"
external ( || ) : bool -> bool -> bool = "%or"
let ( & ) = ( && )
let ( or ) = ( || )

external ( = ) : 'data -> 'data -> bool = "%equal"
external ( <> ) : 'data -> 'data -> bool = "%not_equal"
external ( < ) : 'data -> 'data -> bool = "%less"
external ( <= ) : 'data -> 'data -> bool = "%less_equal"
external ( > ) : 'data -> 'data -> bool = "%greater"
external ( >= ) : 'data -> 'data -> bool = "%greater_equal"
external compare : 'data -> 'data -> int = "%compare"
external ( == ) : 'a -> 'a -> bool = "%same"
external ( != ) : 'a -> 'a -> bool = "%not_same"

let min a b = if a <= b then a else b
let max a b = if a >= b then a else b

(* Arithmetic on ints and on reals *)

external ( + ) : 'num -> 'num -> 'num = "int_add" "add"
external ( - ) : 'num -> 'num -> 'num = "int_subtract" "subtract"
external ( * ) : 'num -> 'num -> 'num = "int_multiply" "multiply"
external ( / ) : 'num -> 'num -> 'num = "int_divide" "divide"
external ( ~- ) : 'num -> 'num = "int_negate" "negate"
external ( ~+ ) : 'num -> 'num = "%identity"
external abs : 'num -> 'num = "int_abs" "abs_float"

(* Ints *)

external ( mod ) : int -> int -> int = "int_remainder"
external ( land ) : int -> int -> int = "and"
external ( lor ) : int -> int -> int = "or"
external ( lxor ) : int -> int -> int = "xor"
external ( lsl ) : int -> int -> int = "shift_left"
external ( lsr ) : int -> int -> int = "shift_right_logical"
external ( asr ) : int -> int -> int = "shift_right_arithmetic"

let lnot n = n lxor -1
let succ n = n + 1
let pred n = n - 1
let max_int = 9223372036854775807
let min_int = -9223372036854775808

(* Reals. The table of primitives adds exp, sin and the others by itself. *)

external ( +. ) : real -> real -> real = "add"
external ( -. ) : real -> real -> real = "subtract"
external ( *. ) : real -> real -> real = "multiply"
external ( /. ) : real -> real -> real = "divide"
external ( ~-. ) : real -> real = "negate"
external ( ~+. ) : real -> real = "%identity"
external ( ** ) : real -> real -> real = "%power"

let float = real_of_int
let float_of_int = real_of_int
let int_of_float = truncate
let sign x = if is_positive x then Pos else Neg
let pi = 3.141592653589793
let infinity = 0x1p1024
let neg_infinity = -0x1p1024
let epsilon_float = 0x1p-52
let max_float = 0x1.fffffffffffffp1023
let min_float = 0x1p-1022

(* Strings and output *)

external int_of_char : char -> int = "%unwrap"
external ( ^ ) : string -> string -> string = "%concat"
external string_of_float : real -> string = "%string_of_real"
external print_string : string -> unit = "%print"

let char_of_int n = if n < 0 || n > 255 then invalid_arg "char_of_int" else char_of_code n
let string_of_int (n : int) = format "%d" n
let string_of_bool b = if b then "true" else "false"
let stdout = (Stdout : out_channel)
let flush = function Stdout -> flush_output () | Stderr -> ()
let print_char c = print_string (format "%c" (int_of_char c))
let print_int n = print_string (string_of_int n)
let print_float x = print_string (string_of_float x)
let print_newline () = print_string "\n"; flush_output ()
let print_endline text = print_string text; print_newline ()
let print value = print_endline (show value)
