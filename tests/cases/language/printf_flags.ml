(* Conversions pad, round and spell infinity as OCaml does. *)
(* expect: ["  -005|42   |+7", "-00inf|1.234568e+04|1e+06|0.0001", "   ab|ab   |", "3.", "1e+15"] *)
let main () =
  [ Printf.sprintf "%6.3d|%-5d|%+d" (-5) 42 7;
    Printf.sprintf "%06g|%e|%g|%g" neg_infinity 12345.678 999999.5 0.0001;
    Printf.sprintf "%5s|%-5s|" "ab" "ab"; string_of_float 3.0; string_of_float 1e15 ]
