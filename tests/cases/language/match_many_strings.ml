(* A match on many strings finds each, whatever their order, and no other. *)
(* expect: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 9, -1, -1, -1, -1] *)
let number = function
  | "zero" -> 0 | "one" -> 1 | "" -> 2 | "on" -> 3 | "\255" -> 4 | "Z" -> 5
  | "a" -> 6 | "aa" -> 7 | "b" -> 8 | "nine" | "neuf" -> 9 | _ -> -1

let main () =
  List.map number [ "zero"; "one"; ""; "on"; "\255"; "Z"; "a"; "aa"; "b"; "nine"; "neuf"; "o"; "A"; "\255\000"; "ab" ]
