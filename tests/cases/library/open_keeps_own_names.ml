(* What OCaml 4.13's List lacks does not hide the program's own names. *)
(* expect: [3, 2] *)
let take a b = a + b
let exit = 2
open List
let main () = (take 1 2, exit)
