(* Standard input. Each read writes to [_state], so differentiated code, which may be run twice, cannot read. *)

open Internal

type in_channel = Stdin
type _state = { mutable _chunk : string; mutable _next : int; mutable _read : int }

external _read_input : int -> string = "%read_input"

let _state = { _chunk = ""; _next = 0; _read = 0 }

(* How many bytes are waiting, which is 0 only at the end. *)
let _waiting () =
  if _state._next = String.length _state._chunk then begin
    _state._next <- 0;
    _state._chunk <- _read_input _state._read;
    _state._read <- _state._read + String.length _state._chunk
  end;
  String.length _state._chunk - _state._next

let _take count =
  let start = _state._next and chars = allocate count in
  for i = 0 to count - 1 do initialise chars i (char_of_code (byte_at _state._chunk (start + i))) done;
  _state._next <- start + count;
  pack chars 0 count

let rec _joined text = function [] -> String.concat "" text | piece :: rest -> _joined (piece :: text) rest

(* The next byte, or -1. *)
let peek Stdin = if _waiting () = 0 then -1 else byte_at _state._chunk _state._next

let byte Stdin =
  if _waiting () = 0 then None
  else begin
    _state._next <- _state._next + 1;
    Some (byte_at _state._chunk (_state._next - 1))
  end

(* What one read gives, up to [most] bytes. *)
let some Stdin most = if most = 0 then "" else _take (min most (_waiting ()))

(* Fewer than [count] bytes only at the end. *)
let up_to channel count =
  let rec more pieces count =
    match some channel count with
    | "" -> _joined [] pieces
    | piece -> more (piece :: pieces) (count - String.length piece)
  in
  more [] count

let line Stdin =
  let rec more pieces =
    let waiting = _waiting () and count = ref 0 in
    while !count < waiting && byte_at _state._chunk (_state._next + !count) <> 10 do incr count done;
    if waiting = 0 then if pieces = [] then None else Some (_joined [] pieces)
    else
      let pieces = _take !count :: pieces in
      if !count = waiting then more pieces else (_state._next <- _state._next + 1; Some (_joined [] pieces))
  in
  more []
