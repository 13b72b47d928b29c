(* Conversions with flags, widths and precisions, and formats that are applied in steps. *)
(* expect: [1, 1, 1, 1, 1, 1, 1, 1, 1] *)
open Printf
let same a b = if a = b then 1 else (printf "%S is not %S\n" a b; 0)
let main () =
  let count = ref 0 in
  let labelled = sprintf "%d:%s" (incr count; !count) in
  [ same (sprintf "%+d|% d|%-5d|%05d|%i|%x|%#X|%o" 1 2 3 (-4) 5 255 255 8) "+1| 2|3    |-0004|5|ff|0XFF|10";
    same (sprintf "%f|%.0f|%+.2e|%10.3g|%G|%-8.2f|%08.2f" 1.5 2.5 1234.5 1e-5 1e20 0.125 (-1.5)) "1.500000|2|+1.23e+03|     1e-05|1E+20|0.12    |-0001.50";
    same (sprintf "%5s|%-5s|%b|%6B|%%|%!" "a" "b" true false) "    a|b    |true| false|%|";
    same (sprintf "%*d|%-*d|%.*f|%*.*f" 4 1 3 2 1 0.25 6 2 0.5) "   1|2  |0.2|  0.50";
    same (sprintf "%S %F" "a\"\n" 2.) {|"a\"\n" 2.|};
    same (sprintf "") "";
    same (String.concat "," (List.map labelled [ "a"; "b"; "c" ])) "1:a,1:b,1:c";
    same (3 |> sprintf "<%d>") (sprintf "<%d>" @@ 1 + 2);
    same (string_of_float 1e100 ^ string_of_float 3. ^ string_of_float 0.1 ^ string_of_bool false) "1e+1003.0.1false" ]
