(* What Scanf is made of. The compiler makes a [format] of a string literal, and knows the fields of a
   [reader] by their order. Each is given its part of the literal, such as "%4d". *)

type reader = {
  skip : string -> unit;
  int : string -> int;
  real : string -> real;
  text : string -> string;
  char : string -> char;
  bool : string -> bool;
  int32 : string -> int32;
  int64 : string -> int64;
}

(* It reads every value, and gives a function that hands them to a receiver. *)
type ('receiver, 'result) format = Scan of (reader -> 'receiver -> 'result)

(* [peek] gives -1 at the end. [room] is how many more characters the token may have. *)
type source = { peek : unit -> int; advance : unit -> unit; mutable count : int; mutable room : int }

exception Bad of string

let _bad format = Printf.ksprintf (fun text -> raise (Bad text)) format
let _next source = source.advance (); source.count <- source.count + 1; source.room <- source.room - 1
let _sees source test = source.room > 0 && source.peek () >= 0 && test (char_of_int (source.peek ()))
let _current source = if source.peek () < 0 then raise End_of_file else char_of_int (source.peek ())
let _take source = let c = _current source in _next source; c
let _is_blank c = c = ' ' || c = '\t' || c = '\n' || c = '\r'
let _is_digit c = c >= '0' && c <= '9'
let _one source chars = if _sees source (String.contains chars) then String.make 1 (_take source) else ""

let _while source test =
  let token = Buffer.create 16 in
  while _sees source test do Buffer.add_char token (_take source) done;
  Buffer.contents token

let _expect source c =
  if c = '\n' && _current source = '\r' then _next source;
  if _current source = c then _next source else _bad "looking for %C, found %C" c (_current source)

let _digits source name test =
  if not (test (_current source)) then _bad "character %C is not a %s digit" (_current source) name;
  _while source (fun c -> test c || c = '_')

let _numeral source letter =
  let among name chars = _digits source ("valid " ^ name) (String.contains chars) in
  let based = function
    | 'x' | 'X' -> "0x" ^ among "hexadecimal" "0123456789abcdefABCDEF"
    | 'o' -> "0o" ^ among "octal" "01234567"
    | _ -> "0b" ^ among "binary" "01"
  in
  match letter with
  | 'x' | 'X' | 'o' -> based letter
  | 'u' -> "0u" ^ _digits source "decimal" _is_digit
  | _ -> (
      let sign = _one source "+-" in
      if letter = 'd' || _one source "0" = "" then sign ^ _digits source "decimal" _is_digit
      else match _one source "xXob" with "" -> sign ^ "0" ^ _while source _is_digit | base -> sign ^ based base.[0])

let _decimal source =
  let digits () = _while source (fun c -> _is_digit c || c = '_') in
  ignore (_current source);
  let whole = _one source "+-" ^ digits () in
  let fraction = if _one source "." = "" then "" else "." ^ digits () in
  whole ^ fraction ^ if _one source "eE" = "" then "" else "e" ^ _numeral source 'd'

let _escaped source =
  match _take source with
  | '\\' -> (
      let code base count = char_of_int (int_of_string (base ^ String.init count (fun _ -> _take source)) land 255) in
      if _is_digit (_current source) then code "" 3
      else
        match _take source with
        | 'x' -> code "0x" 2
        | 'n' -> '\n'
        | 't' -> '\t'
        | 'r' -> '\r'
        | 'b' -> '\b'
        | ('\\' | '\'' | '"' | ' ') as c -> c
        | c -> _bad "illegal escape character %C" c)
  | c -> c

let _quoted source =
  let token = Buffer.create 16 in
  _expect source '"';
  while _current source <> '"' do Buffer.add_char token (_escaped source) done;
  _next source;
  Buffer.contents token

let rec _in_range range i c =
  let size = String.length range in
  if i + 2 < size && range.[i + 1] = '-' then (c >= range.[i] && c <= range.[i + 2]) || _in_range range (i + 3) c
  else i < size && (range.[i] = c || _in_range range (i + 1) c)

(* Sets the width, and gives what follows it. *)
let _begin source conversion =
  let rest i = String.sub conversion i (String.length conversion - i) in
  let rec after i = if _is_digit conversion.[i] then after (i + 1) else i in
  let first = if conversion.[1] = '_' then 2 else 1 in
  source.room <- (if after first = first then max_int else int_of_string (String.sub conversion first (after first - first)));
  let rest = rest (after first) in
  if String.length rest = 2 && (rest.[0] = 'l' || rest.[0] = 'L') then String.sub rest 1 1 else rest

(* After a string or a range, @c says what ends it. *)
let _text source conversion =
  let size = String.length conversion in
  let stop = if size > 2 && conversion.[size - 2] = '@' && (conversion.[0] = 's' || conversion.[size - 3] = ']') then Some conversion.[size - 1] else None in
  let passes =
    if conversion.[0] = 's' then fun c -> stop <> None || not (_is_blank c)
    else
      let range = String.sub conversion 1 (size - if stop = None then 2 else 4) in
      fun c -> if range.[0] = '^' then not (_in_range range 1 c) else _in_range range 0 c
  in
  let token = _while source (fun c -> Some c <> stop && passes c) in
  if _sees source (fun c -> Some c = stop) then _next source;
  token

let _skip source literal =
  source.room <- max_int;
  if literal = "%!" then (if source.peek () >= 0 then _bad "end of input not found")
  else String.iter (fun c -> if c = ' ' then ignore (_while source _is_blank) else _expect source c) literal

let reader source =
  let reading read conversion = read (_begin source conversion) in
  let sized convert = reading (fun letter -> convert (_numeral source letter.[0])) in
  let char = function
    | "C" -> _expect source '\''; let c = _escaped source in _expect source '\''; c
    | _ -> if source.room = 0 then _current source else _take source
  in
  let bool _ =
    source.room <- (if _current source = 't' then 4 else 5);
    let word = _while source (fun c -> c >= 'a' && c <= 'z') in
    match bool_of_string_opt word with Some truth -> truth | None -> _bad "invalid boolean '%s'" word
  in
  { skip = _skip source;
    int = (fun conversion -> if conversion = "%n" then source.count else sized int_of_string conversion);
    real = reading (fun _ -> float_of_string (_decimal source));
    text = reading (function "S" -> _quoted source | conversion -> _text source conversion);
    char = reading char;
    bool = reading bool;
    int32 = sized Int32.of_string;
    int64 = sized Int64.of_string }
