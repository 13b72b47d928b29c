(* The layout of Format: Oppen's "Prettyprinting" (1980), with OCaml's boxes.

   A token waits in a queue until its size is known, or until what waits cannot fit on the line. The size
   of a box is its width, and that of a break reaches to the next break of its box. *)

type box = Horizontal | Vertical | Consistent | Packed | Structural | Fitting

type token =
  | Text of string
  | Break of (string * int * string) * (string * int * string) (* on one line, and over two *)
  | Open of box * int
  | Close
  | Newline
  | If_newline

(* An unknown size is negative: it is minus what had been queued before the token. *)
type item = { token : token; width : int; mutable size : int }

type formatter = {
  mutable write : string -> int -> int -> unit;
  mutable flush : unit -> unit;
  waiting : item Queue.t;
  mutable unmeasured : (int * item) list; (* each with [queued] as it was after it *)
  mutable boxes : (box * int) list; (* being printed, each with the room on its lines *)
  mutable queued : int;
  mutable printed : int;
  mutable room : int;
  mutable indent : int;
  mutable is_fresh_line : bool;
  mutable depth : int;
  mutable margin : int;
  mutable max_indent : int;
  mutable max_boxes : int;
  mutable ellipsis : string;
}

let endless = 1_000_000_010

(* Printing *)

let _write f text = f.write text 0 (String.length text)
let _blanks f count = if count > 0 then _write f (String.make count ' ')
let _show f size text = f.room <- f.room - size; _write f text; f.is_fresh_line <- false
let _mark f text = if text <> "" then _show f (String.length text) text
let _stay f (before, count, after) = _mark f before; f.room <- f.room - count; _blanks f count; _mark f after

let _new_line f room (before, offset, after) =
  _mark f before;
  _write f "\n";
  f.is_fresh_line <- true;
  f.indent <- min f.max_indent (f.margin - room + offset);
  f.room <- f.margin - f.indent;
  _blanks f f.indent;
  _mark f after

let _breaks f size (before, offset, _) (box, room) =
  let overflows = size + String.length before > f.room in
  match box with
  | Horizontal | Fitting -> false
  | Vertical | Consistent -> true
  | Packed -> overflows
  | Structural -> (not f.is_fresh_line) && (overflows || f.indent > f.margin - room + offset)

let _print f size token =
  match (token, f.boxes) with
  | Text text, _ -> _show f size text
  | Open (box, offset), outer ->
      if f.margin - f.room > f.max_indent then begin
        match outer with
        | [] -> _write f "\n"
        | ((Horizontal | Fitting), _) :: _ -> ()
        | (_, room) :: _ -> if room > f.room then _new_line f room ("", 0, "")
      end;
      f.boxes <- ((if box = Vertical || size > f.room then box else Fitting), f.room - offset) :: outer
  | Close, _ :: outer -> f.boxes <- outer
  | Newline, (_, room) :: _ -> _new_line f room ("", 0, "")
  | Newline, [] -> _write f "\n"
  | Break (flat, broken), box :: _ -> if _breaks f size broken box then _new_line f (snd box) broken else _stay f flat
  | (Close | Break _), [] -> ()
  | If_newline, _ -> (
      match if f.indent = f.margin - f.room then None else Queue.take_opt f.waiting with
      | Some skipped -> f.printed <- f.printed - skipped.width; f.room <- f.room + skipped.size
      | None -> ())

let rec _advance f =
  match Queue.peek_opt f.waiting with
  | Some item when item.size >= 0 || f.queued - f.printed >= f.room ->
      ignore (Queue.take_opt f.waiting);
      _print f (if item.size >= 0 then item.size else endless) item.token;
      f.printed <- f.printed + item.width;
      _advance f
  | _ -> ()

(* Measuring *)

let _queue f item = f.queued <- f.queued + item.width; Queue.add item f.waiting

(* Gives the latest unmeasured token its size, if it is of the sort that has just ended. *)
let _measure f ~is_break =
  match f.unmeasured with
  | (queued, _) :: _ when queued < f.printed -> f.unmeasured <- []
  | (_, item) :: rest when is_break = (match item.token with Break _ -> true | _ -> false) ->
      item.size <- item.size + f.queued;
      f.unmeasured <- rest
  | _ -> ()

let _is_shown f = f.depth < f.max_boxes
let _emit f token width = _queue f { token; width; size = width }; _advance f
let emit f token width = if _is_shown f then _emit f token width

let _begin f token width ~is_break =
  let item = { token; width; size = -f.queued } in
  _queue f item;
  if is_break then _measure f ~is_break;
  f.unmeasured <- (f.queued, item) :: f.unmeasured

let break f ((before, count, after) as flat) broken =
  if _is_shown f then _begin f (Break (flat, broken)) (String.length before + count + String.length after) ~is_break:true

let open_box f box offset =
  f.depth <- f.depth + 1;
  if _is_shown f then _begin f (Open (box, offset)) 0 ~is_break:false
  else if f.depth = f.max_boxes then _emit f (Text f.ellipsis) (String.length f.ellipsis)

let close_box f =
  if f.depth > 1 then begin
    if _is_shown f then begin
      _queue f { token = Close; width = 0; size = 0 };
      _measure f ~is_break:true;
      _measure f ~is_break:false
    end;
    f.depth <- f.depth - 1
  end

let restart f =
  Queue.clear f.waiting;
  f.unmeasured <- [];
  f.boxes <- [];
  f.queued <- 1;
  f.printed <- 1;
  f.indent <- 0;
  f.depth <- 0;
  f.room <- f.margin;
  open_box f Packed 0

(* Closes every box, and prints all that waits and then [ending]. *)
let finish f ending =
  while f.depth > 1 do close_box f done;
  f.queued <- endless;
  _advance f;
  if ending <> "" then _write f ending;
  restart f

let make write flush =
  let f =
    { write; flush; waiting = Queue.create (); unmeasured = []; boxes = []; queued = 1; printed = 1; room = 78;
      indent = 0; is_fresh_line = true; depth = 0; margin = 78; max_indent = 68; max_boxes = max_int; ellipsis = "." }
  in
  restart f;
  f
