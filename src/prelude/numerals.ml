(* Reads numbers as OCaml does. *)

open Internal

external _parse_real : string -> real = "%parse_real"

let is_below a b = a lxor min_int < b lxor min_int

let unsigned_div a b =
  if b < 0 then if is_below a b then 0 else 1
  else
    let quotient = ((a lsr 1) / b) lsl 1 in
    if is_below (a - (quotient * b)) b then quotient else quotient + 1

(* Past the end there is a character that no numeral has. *)
let _at text i = if i < String.length text then char_of_code (byte_at text i) else '\000'

let _digit c =
  match c with
  | '0' .. '9' -> int_of_char c - 48
  | 'a' .. 'f' -> int_of_char c - 87
  | 'A' .. 'F' -> int_of_char c - 55
  | _ -> 16

let _after_sign text i = if _at text i = '-' || _at text i = '+' then i + 1 else i

(* An int of this many bits. With a prefix such as 0x it may use the sign bit as a digit. *)
let int bits text =
  let is_negative = _at text 0 = '-' and start = _after_sign text 0 in
  let base, first =
    match (_at text start, _at text (start + 1)) with
    | '0', ('x' | 'X') -> (16, start + 2)
    | '0', ('o' | 'O') -> (8, start + 2)
    | '0', ('b' | 'B') -> (2, start + 2)
    | '0', ('u' | 'U') -> (10, start + 2)
    | _ -> (10, start)
  in
  let most = if first > start then -1 lsr (64 - bits) else (1 lsl (bits - 1)) - if is_negative then 0 else 1 in
  let most_before = unsigned_div most base in
  let rec from i total =
    let digit = _digit (_at text i) in
    if i > first && i = String.length text then Some (if is_negative then -total else total)
    else if i > first && _at text i = '_' then from (i + 1) total
    else if digit >= base || is_below most_before total || is_below (most - (total * base)) digit then None
    else from (i + 1) ((total * base) + digit)
  in
  from first 0

(* Rounds [digits] times two to the [exponent] once, even where that is subnormal. *)
let _scaled digits exponent =
  let excess = -1074 - exponent in
  if excess > 61 then 0.0
  else if excess > 0 && digits lsr excess < 1 lsl 53 then
    let kept = digits lsr excess and half = 1 lsl (excess - 1) in
    let is_up = digits land half <> 0 && (digits land (half - 1) <> 0 || kept land 1 = 1) in
    Binary.ldexp (float (if is_up then kept + 1 else kept)) (-1074)
  else Binary.ldexp (float digits) exponent

(* Digits beyond the sixtieth bit count only as zero or not. *)
let _hexadecimal text first =
  let rec power i n = if i = String.length text then Some n else
    let digit = _digit (_at text i) in
    if digit > 9 then None else power (i + 1) (min ((10 * n) + digit) 1_000_000_000)
  in
  let rec from i digits exponent has_point =
    let c = _at text i and step = if has_point then -4 else 0 in
    if _digit c < 16 then
      if digits < 1 lsl 56 then from (i + 1) ((digits * 16) + _digit c) (exponent + step) has_point
      else from (i + 1) (digits lor min (_digit c) 1) (exponent + step + 4) has_point
    else if c = '.' && not has_point then from (i + 1) digits exponent true
    else if i - first <= if has_point then 1 else 0 then None
    else if i = String.length text then Some (_scaled digits exponent)
    else
      let start = _after_sign text (i + 1) in
      match power start 0 with
      | Some n when (c = 'p' || c = 'P') && start < String.length text ->
          Some (_scaled digits (if _at text (i + 1) = '-' then exponent - n else exponent + n))
      | _ -> None
  in
  from first 0 0 false

let real written =
  let kept = Bytes.create (String.length written) and count = ref 0 in
  for i = 0 to String.length written - 1 do
    match _at written i with
    | '_' -> ()
    | ' ' | '\t' .. '\r' when !count = 0 -> ()
    | c -> Bytes.set kept !count c; incr count
  done;
  let text = Bytes.sub_string kept 0 !count in
  let start = _after_sign text 0 in
  match (_at text start, _at text (start + 1), _at text (start + 2)) with
  | '0', ('x' | 'X'), _ -> (
      match _hexadecimal text (start + 2) with Some x when _at text 0 = '-' -> Some (-x) | found -> found)
  | ('n' | 'N'), ('a' | 'A'), ('n' | 'N') when !count = start + 3 -> Some (_parse_real text)
  | _ -> let x = _parse_real text in if ordered x x then Some x else None

(* What [read] makes of the text, or else the [Failure] that OCaml raises. *)
let required name read text =
  match read text with Some n -> n | None -> fail (Printf.sprintf "%s: %S is not such a number" name text) name
