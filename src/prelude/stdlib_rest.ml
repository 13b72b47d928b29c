(* The rest of the names that need no qualifier. *)

open Internal

type in_channel = Input.in_channel
type floatarray = real array
type fpclass = Binary.fpclass = FP_normal | FP_subnormal | FP_zero | FP_infinite | FP_nan

(* Formats *)

type ('a, 'b, 'c, 'd) format4 = ('a, 'b, 'c, 'd) Formats.format4
type ('a, 'b, 'c) format = ('a, 'b, 'c, 'c) format4
type ('a, 'b, 'c, 'd, 'e, 'f) format6 = ('a, 'b, 'c, 'f) format4

let format_of_string (format : (_, _, _, _) format4) = format
let string_of_format (Formats.Format (_, text)) = text

let ( ^^ ) (Formats.Format (first, front)) (Formats.Format (second, back)) =
  Formats.Format ((fun k -> first (fun a -> second (fun b -> k (a @ b)))), front ^ "%," ^ back)

(* Conversions *)

let int_of_string_opt text = Numerals.int 64 text
let int_of_string text = Numerals.required "int_of_string" int_of_string_opt text
let float_of_string_opt = Numerals.real
let float_of_string text = Numerals.required "float_of_string" float_of_string_opt text
let bool_of_string_opt = function "true" -> Some true | "false" -> Some false | _ -> None
let bool_of_string text = match bool_of_string_opt text with Some b -> b | None -> invalid_arg "bool_of_string"
let nan = Binary.of_bits 0x7FF8_0000_0000_0001
let classify_float = Binary.classify
let copysign = Binary.copy_sign
let frexp = Binary.frexp
let ldexp = Binary.ldexp
let modf = Binary.modf

(* Output *)

let _require_range name start count length =
  if start < 0 || count < 0 || start > length - count then invalid_arg name

let stderr = (Stderr : out_channel)
let flush_all () = flush stdout
let output_string = Formats.output_string
let output_byte channel (n : int) = output_string channel (format "%c" n)
let output_char channel c = output_byte channel (int_of_char c)
let output_bytes channel b = output_string channel (Bytes.to_string b)

let output channel b start count =
  _require_range "output" start count (Bytes.length b);
  output_string channel (Bytes.sub_string b start count)

let output_substring channel text start count =
  _require_range "output_substring" start count (String.length text);
  output_bytes channel (Bytes.init count (fun i -> String.get text (start + i)))

let set_binary_mode_out (_ : out_channel) (_ : bool) = ()
let print_bytes b = output_bytes stdout b
let prerr_string text = print_error text
let prerr_bytes b = output_bytes stderr b
let prerr_char c = output_char stderr c
let prerr_int n = prerr_string (string_of_int n)
let prerr_float x = prerr_string (string_of_float x)
let prerr_endline text = prerr_string (text ^ "\n")
let prerr_newline () = prerr_string "\n"

(* Input *)

let _or_end = function Some x -> x | None -> raise End_of_file
let stdin = Input.Stdin
let set_binary_mode_in (_ : in_channel) (_ : bool) = ()
let input_byte channel = _or_end (Input.byte channel)
let input_char channel = char_of_code (input_byte channel)
let input_line channel = _or_end (Input.line channel)

let _store text b start =
  for i = 0 to String.length text - 1 do Bytes.set b (start + i) (String.get text i) done;
  String.length text

let input channel b start count =
  _require_range "input" start count (Bytes.length b);
  _store (Input.some channel count) b start

let really_input channel b start count =
  _require_range "really_input" start count (Bytes.length b);
  if _store (Input.up_to channel count) b start < count then raise End_of_file

let really_input_string channel count =
  let b = Bytes.create count in
  really_input channel b 0 count;
  Bytes.to_string b

let read_line () = input_line stdin
let read_int () = int_of_string (read_line ())
let read_int_opt () = int_of_string_opt (read_line ())
let read_float () = float_of_string (read_line ())
let read_float_opt () = float_of_string_opt (read_line ())

(* The end of the call *)

let at_exit = Ending.at_exit
let exit = Ending.exit
