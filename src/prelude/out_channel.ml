(* OCaml's Out_channel, for standard output and standard error. *)

type t = out_channel

let stdout = stdout
let stderr = stderr
let output = output
let output_byte = output_byte
let output_bytes = output_bytes
let output_char = output_char
let output_string = output_string
let output_substring = output_substring
let flush = flush
let flush_all = flush_all
