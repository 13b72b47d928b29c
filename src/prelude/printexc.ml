(* Part of OCaml's Printexc. No backtrace is ever recorded. *)

external _describe : exn -> string = "%describe"

let _located (file, line, column) width what =
  Printf.sprintf "File \"%s\", line %d, characters %d-%d: %s" file line column (column + width) what

let to_string = function
  | Out_of_memory -> "Out of memory"
  | Stack_overflow -> "Stack overflow"
  | Exit -> "Stdlib.Exit"
  | Match_failure place -> _located place 5 "Pattern matching failed"
  | Assert_failure place -> _located place 6 "Assertion failed"
  | raised -> _describe raised

let print f x = try f x with raised -> Internal.print_error ("Uncaught exception: " ^ to_string raised ^ "\n"); raise raised
let record_backtrace (_ : bool) = ()
let backtrace_status () = false
let get_backtrace () = ""
let print_backtrace (_ : out_channel) = ()
