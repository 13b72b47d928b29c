(* %F, %S and %#d give what OCaml's do, and a prime in a comment opens no char: f'"' *) " *)
(* expect: ["infinity neg_infinity|      1.|3.14|+2.|-000002.|1e+05", "1_234_567|-123_456|12|0001_234_567|+1234", "\"a\\\"\\b'\\001\\195\\169\"|  \"ab\""] *)
let main () =
  [ Printf.sprintf "%F %F|%8F|%.3F|%+F|%08F|%.3F" infinity neg_infinity 1. 3.14159 2. (-2.) 100000.;
    Printf.sprintf "%#d|%#i|%#d|%#012d|%+#d" 1234567 (-123456) 12 1234567 1234;
    Printf.sprintf "%S|%6S" "a\"\b'\001é" "ab" ]
