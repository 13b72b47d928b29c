(* The part of OCaml's Sys that reaches no file and no other process. *)

external _count : int -> int = "%count_arguments"
external _argument : int -> string = "%argument"
external _clock : int -> int = "%clock"

type backend_type = Native | Bytecode | Other of string

exception Break

let argv = Array.init (_count 0) _argument
let executable_name = _argument 0
let opaque_identity x = x

(* The write keeps differentiated code, which may be run twice, from reading the clock. *)
let _latest = ref 0
let time () = _latest := _clock 0; float !_latest / 1e6

let backend_type = Native
let interactive = ref false
let os_type = "Unix"
let unix = true
let win32 = false
let cygwin = false
let big_endian = false
let word_size = 64
let int_size = 64
let max_array_length = (1 lsl 54) - 1
let max_floatarray_length = max_array_length
let max_string_length = (1 lsl 57) - 9
