(* Chars, bytes and sized ints: literals, ranges, order and formats. OCaml passes these too. *)
(* expect: ["a", "\n", "é", "hello", -1, 9223372036854775807] *)
let kind = function
  | 'e' -> 0
  | 'a' .. 'z' | 'Z' .. 'A' -> 1
  | '0' .. '9' -> 2
  | '\000' .. '\127' -> 3
  | '\128' .. '\255' -> 4

let pair a b = match a, b with 'a' .. 'm', 'x' -> 1 | 'g' .. 'z', ('a' .. 'z' as c) -> Char.code c | _, '\000' .. '\255' -> 0
let sized = function 0l, _ -> 0 | -1l, 5L -> 1 | _ -> 2
let b = Bytes.of_string

let () =
  assert (List.map kind [ 'e'; 'd'; 'f'; 'Q'; '7'; '\''; '\xe9' ] = [ 0; 1; 1; 1; 2; 3; 4 ]);
  assert ([ pair 'h' 'x'; pair 'h' 'a'; pair 'b' 'a'; pair 'z' 'x' ] = [ 1; 97; 0; 120 ]);
  assert (List.map int_of_char [ '\\'; '"'; '\b'; '\065'; '\o101'; '\x41'; ' ' ] = [ 92; 34; 8; 65; 65; 65; 32 ]);
  assert ("abc".[1] = 'b' && "\255".[0] > 'z' && max 'a' 'b' = 'b' && String.make 2 'x' = "xx");
  assert (Printf.sprintf "%c%C%C%C%C" 'a' '\n' '"' '\'' '\200' = "a'\\n''\"''\\'''\\200'");
  assert (Printf.sprintf "%ld %lx %5Ld %lu" (-1l) (-1l) 7L 0xffffffffl = "-1 ffffffff     7 4294967295");
  assert ([ sized (0l, 1L); sized (-1l, 5L); sized (1l, 5L) ] = [ 0; 1; 2 ] && -2147483648l < 0l);
  assert (b "b" > b "ab" && b "a" < b "ab" && compare (b "") (b "") = 0 && (1, b "x") <> (1, b "y"))

let main () =
  let text = b "jello" in
  let before = Bytes.to_string text in
  Bytes.set text 0 'h';
  assert (before = "jello" && Bytes.get text 0 = 'h' && Bytes.sub_string text 1 3 = "ell");
  ('a', '\n', '\233', text, 0xffffffffl, 0x7fffffffffffffffL)
