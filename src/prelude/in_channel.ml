(* OCaml's In_channel, for standard input. *)

type t = in_channel

let stdin = stdin
let input = input
let input_byte = Input.byte
let input_char channel = Option.map char_of_int (Input.byte channel)
let input_line = Input.line
let input_all channel = Input.up_to channel max_int

let really_input_string channel count =
  if count < 0 then invalid_arg "Bytes.create";
  let text = Input.up_to channel count in
  if String.length text = count then Some text else None

let rec fold_lines f result channel =
  match input_line channel with Some line -> fold_lines f (f result line) channel | None -> result

let rec input_lines channel = match input_line channel with Some line -> line :: input_lines channel | None -> []
