(* Formats as values. The compiler makes one of a string literal, and knows the pieces by their order. *)

(* Only in [Text] does an @ mean anything to Format. *)
type ('channel, 'printed) piece = Text of string | Data of string | Printer of ('channel -> 'printed) | Flush

(* The function gathers the operands, and gives the pieces to a continuation. *)
type ('takes, 'channel, 'printed, 'result) format4 =
  | Format of ((('channel, 'printed) piece list -> 'result) -> 'takes) * string

let gather (Format (gather, _)) k = gather k

let rec play write flush printer = function
  | [] -> ()
  | piece :: rest ->
      (match piece with Text text | Data text -> write text | Printer print -> printer print | Flush -> flush ());
      play write flush printer rest

let output_string (channel : out_channel) text =
  match channel with Internal.Stdout -> print_string text | Internal.Stderr -> Internal.print_error text

let kfprintf k channel format =
  gather format (fun pieces ->
      play (output_string channel) (fun () -> flush channel) (fun print -> print channel) pieces;
      k channel)

let ksprintf k format =
  let rec texts = function
    | [] -> []
    | (Text text | Data text) :: rest -> text :: texts rest
    | Printer print :: rest -> print () :: texts rest
    | Flush :: rest -> texts rest
  in
  gather format (fun pieces -> k (String.concat "" (texts pieces)))

let printf format = kfprintf ignore stdout format
let sprintf format = ksprintf (fun text -> text) format
