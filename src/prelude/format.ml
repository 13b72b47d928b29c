(* OCaml's Format, without tabulation boxes. Semantic tags are read, and print nothing. *)

open Pretty

type nonrec formatter = formatter

(* Formatters *)

let make_formatter = make

let _writer channel text start count =
  Formats.output_string channel (if count = String.length text then text else String.sub text start count)

let formatter_of_out_channel channel = make (_writer channel) (fun () -> flush channel)
let formatter_of_buffer buffer = make (Buffer.add_substring buffer) ignore
let std_formatter = formatter_of_out_channel stdout
let err_formatter = formatter_of_out_channel Internal.Stderr
let stdbuf = Buffer.create 512
let str_formatter = formatter_of_buffer stdbuf
let _drain f buffer = finish f ""; let text = Buffer.contents buffer in Buffer.reset buffer; text
let flush_str_formatter () = _drain str_formatter stdbuf
let pp_set_formatter_output_functions f write flush = f.write <- write; f.flush <- flush
let pp_get_formatter_output_functions f () = (f.write, f.flush)
let pp_set_formatter_out_channel f channel = pp_set_formatter_output_functions f (_writer channel) (fun () -> flush channel)

let pp_set_max_indent f n =
  if n > 1 && n < f.margin then (f.max_indent <- n; restart f)

let pp_set_margin f n =
  if n >= 1 then begin
    let spare = f.margin - f.max_indent in
    f.margin <- min n (endless - 1);
    pp_set_max_indent f (if f.max_indent <= f.margin then f.max_indent else max (f.margin - spare) (f.margin / 2))
  end

let pp_set_geometry f ~max_indent ~margin =
  if max_indent < 2 then invalid_arg "Format.pp_set_geometry: max_indent < 2";
  if margin <= max_indent then invalid_arg "Format.pp_set_geometry: margin <= max_indent";
  pp_set_margin f margin;
  pp_set_max_indent f max_indent

let pp_set_max_boxes f n = if n > 1 then f.max_boxes <- n
let pp_set_ellipsis_text f text = f.ellipsis <- text
let pp_get_margin f () = f.margin
let pp_get_max_indent f () = f.max_indent
let pp_get_max_boxes f () = f.max_boxes
let pp_get_ellipsis_text f () = f.ellipsis

(* Boxes, breaks and text *)

let pp_open_box f indent = open_box f Structural indent
let pp_open_hbox f () = open_box f Horizontal 0
let pp_open_vbox f indent = open_box f Vertical indent
let pp_open_hvbox f indent = open_box f Consistent indent
let pp_open_hovbox f indent = open_box f Packed indent
let pp_close_box f () = close_box f
let pp_print_custom_break f ~fits ~breaks = break f fits breaks
let pp_print_break f count offset = break f ("", count, "") ("", offset, "")
let pp_print_space f () = pp_print_break f 1 0
let pp_print_cut f () = pp_print_break f 0 0
let pp_force_newline f () = emit f Newline 0
let pp_print_if_newline f () = emit f If_newline 0
let pp_print_flush f () = finish f ""; f.flush ()
let pp_print_newline f () = finish f "\n"; f.flush ()
let pp_print_as f width text = emit f (Text text) width
let pp_print_string f text = pp_print_as f (String.length text) text
let pp_print_bytes f b = pp_print_string f (Bytes.to_string b)
let pp_print_char f c = pp_print_string f (String.make 1 c)
let pp_print_int f n = pp_print_string f (string_of_int n)
let pp_print_float f x = pp_print_string f (string_of_float x)
let pp_print_bool f b = pp_print_string f (string_of_bool b)

let _separated iter (separate : formatter -> unit -> unit) (print : formatter -> 'a -> unit) f items =
  let is_first = ref true in
  iter (fun x -> if not !is_first then separate f (); is_first := false; print f x) items

let pp_print_list ?(pp_sep = pp_print_cut) print f list = _separated List.iter pp_sep print f list
let pp_print_array ?(pp_sep = pp_print_cut) print f a = _separated Array.iter pp_sep print f a
let pp_print_seq ?(pp_sep = pp_print_cut) print f s = _separated Seq.iter pp_sep print f s

let pp_print_option ?(none = fun _ () -> ()) print (f : formatter) = function
  | Some x -> print f x
  | None -> none f ()

let pp_print_result ~ok ~error (f : formatter) = function Ok x -> (ok f x : unit) | Error e -> error f e
let pp_print_either ~left ~right (f : formatter) = function Left x -> (left f x : unit) | Right y -> right f y

let pp_print_text f text =
  let line f text = pp_print_list ~pp_sep:pp_print_space pp_print_string f (String.split_on_char ' ' text) in
  pp_print_list ~pp_sep:pp_force_newline line f (String.split_on_char '\n' text)

(* Formats *)

let _words text = List.filter (fun word -> word <> "") (String.split_on_char ' ' text)
let _number text = Numerals.int 64 (String.trim text)

let _open_described f text =
  let text = String.trim text in
  let rec letters i = if i < String.length text && text.[i] >= 'a' && text.[i] <= 'z' then letters (i + 1) else i in
  let name = String.sub text 0 (letters 0) and rest = String.sub text (letters 0) (String.length text - letters 0) in
  match (name, if rest = "" then Some 0 else _number rest) with
  | ("" | "b"), Some indent -> pp_open_box f indent
  | "h", Some indent -> open_box f Horizontal indent
  | "v", Some indent -> pp_open_vbox f indent
  | "hv", Some indent -> pp_open_hvbox f indent
  | "hov", Some indent -> pp_open_hovbox f indent
  | _ -> failwith (Printf.sprintf "invalid box description %S" text)

(* [printer] carries out a %a or a %t. *)
let _play f printer pieces =
  let claimed = ref None in
  let show text =
    pp_print_as f (Option.value !claimed (String.length text)) text;
    claimed := None
  in
  let rec next = function
    | [] -> ()
    | Formats.Text text :: rest -> from text 0 rest
    | Formats.Data text :: rest -> show text; next rest
    | Formats.Printer print :: rest -> printer print; next rest
    | Formats.Flush :: rest -> pp_print_flush f (); next rest
  and from text start rest =
    let at = Option.value (String.index_from_opt text start '@') (String.length text) in
    if at > start then show (String.sub text start (at - start));
    if at + 1 < String.length text then directive text (at + 2) rest
    else (if at < String.length text then show "@"; next rest)
  and directive text i rest =
    (* What is between < and >, from [first] on, with the index after it. *)
    let bracketed first =
      if first < String.length text && text.[first] = '<' then
        Option.map (fun last -> (String.sub text (first + 1) (last - first - 1), last + 1)) (String.index_from_opt text first '>')
      else None
    in
    let is_unclosed = i < String.length text && text.[i] = '<' && bracketed i = None in
    let just action = action f (); from text i rest in
    match (text.[i - 1], bracketed i, rest) with
    | ('[' | '{'), _, (Formats.Text more | Formats.Data more) :: rest when is_unclosed -> directive (text ^ more) i rest
    | '[', Some (description, i), _ -> _open_described f description; from text i rest
    | '[', None, _ -> pp_open_box f 0; from text i rest
    | '{', Some (_, i), _ -> from text i rest
    | ('{' | '}'), _, _ -> from text i rest
    | ']', _, _ -> just pp_close_box
    | ' ', _, _ -> just pp_print_space
    | ',', _, _ -> just pp_print_cut
    | '.', _, _ -> just pp_print_newline
    | '?', _, _ -> just pp_print_flush
    | '\n', _, _ -> just pp_force_newline
    | ';', Some (numbers, after), _ -> (
        match List.map _number (_words numbers) with
        | [ Some count ] -> pp_print_break f count 0; from text after rest
        | [ Some count; Some offset ] -> pp_print_break f count offset; from text after rest
        | _ -> just pp_print_space)
    | ';', None, _ -> just pp_print_space
    | '@', _, _ -> show "@"; from text i rest
    | _ -> (
        match bracketed (i - 1) with
        | Some (width, after) when _number width <> None -> claimed := _number width; from text after rest
        | _ -> show "@"; from text (i - 1) rest)
  in
  next pieces

let _output f pieces = _play f (fun print -> print f) pieces

let _to_string play =
  let buffer = Buffer.create 64 in
  let f = formatter_of_buffer buffer in
  play f;
  _drain f buffer

let kfprintf k f format = Formats.gather format (fun pieces -> _output f pieces; k f)
let kdprintf k format = Formats.gather format (fun pieces -> k (fun f -> _output f pieces))
let kasprintf k format = kdprintf (fun print -> k (_to_string print)) format

let ksprintf k format =
  Formats.gather format (fun pieces -> k (_to_string (fun f -> _play f (fun print -> pp_print_string f (print ())) pieces)))

let ikfprintf k (f : formatter) format = Formats.gather format (fun _ -> k f)
let ifprintf f format = ikfprintf ignore f format
let fprintf f format = kfprintf ignore f format
let printf format = fprintf std_formatter format
let eprintf format = fprintf err_formatter format
let dprintf format = kdprintf (fun print -> print) format
let asprintf format = kasprintf (fun text -> text) format
let sprintf format = ksprintf (fun text -> text) format

(* The standard formatter *)

let open_box indent = pp_open_box std_formatter indent
let open_hbox () = pp_open_hbox std_formatter ()
let open_vbox indent = pp_open_vbox std_formatter indent
let open_hvbox indent = pp_open_hvbox std_formatter indent
let open_hovbox indent = pp_open_hovbox std_formatter indent
let close_box () = pp_close_box std_formatter ()
let print_break count offset = pp_print_break std_formatter count offset
let print_space () = pp_print_space std_formatter ()
let print_cut () = pp_print_cut std_formatter ()
let force_newline () = pp_force_newline std_formatter ()
let print_if_newline () = pp_print_if_newline std_formatter ()
let print_flush () = pp_print_flush std_formatter ()
let print_newline () = pp_print_newline std_formatter ()
let print_as width text = pp_print_as std_formatter width text
let print_string text = pp_print_string std_formatter text
let print_bytes b = pp_print_bytes std_formatter b
let print_char c = pp_print_char std_formatter c
let print_int n = pp_print_int std_formatter n
let print_float x = pp_print_float std_formatter x
let print_bool b = pp_print_bool std_formatter b
let set_margin n = pp_set_margin std_formatter n
let get_margin () = pp_get_margin std_formatter ()
let set_max_indent n = pp_set_max_indent std_formatter n
let get_max_indent () = pp_get_max_indent std_formatter ()
let set_geometry ~max_indent ~margin = pp_set_geometry std_formatter ~max_indent ~margin
let set_max_boxes n = pp_set_max_boxes std_formatter n
let get_max_boxes () = pp_get_max_boxes std_formatter ()
let set_ellipsis_text text = pp_set_ellipsis_text std_formatter text
let get_ellipsis_text () = pp_get_ellipsis_text std_formatter ()
let set_formatter_out_channel channel = pp_set_formatter_out_channel std_formatter channel
let set_formatter_output_functions write flush = pp_set_formatter_output_functions std_formatter write flush
let get_formatter_output_functions () = pp_get_formatter_output_functions std_formatter ()

let () = Ending.at_exit (fun () -> print_flush (); pp_print_flush err_formatter ())
