(* Comments, literals, escapes, attributes and double semicolons. *)
(* expect: [1446, 1.0, 0.001, 150.0, 10.25, 2000.0, 3.0, 0.25, -2.5, -0.5, -1.0, 3, 0, -1, 1, 2, 3, 1, 1, 1, 1, 2] *)
[@@@warning "-a"]
(* nested (* comments *) may hold "a string with *) in it", {| or *) this |}, '"' and don't mind *)
(**) (***)
let x' = 1_000 + 0xff + 0o17 + 0b101 + 0XA_b;;
let[@inline] reals = [ 1.; 1e-3; 1.5E+2; 1_0.2_5; 2e3; 0x1.8p1; 0x1p-2; -.2.5; - 0.5; -1e0 ] [@@ocaml.doc "[ ]"]
;; ;;
let same a b = if a = b then 1 else 0
let a'b' = ((fun x -> x) [@inline [1; 2]]) 3
let main () =
  ( x', reals, a'b', Array.length [||], [|-1|], [|1;2;|], [3;],
    same "a\tb\n\\\"\065\x41\o101\u{e9}" "a	b
\\\"AAA\195\169",
    same "one \
          two" "one two",
    same {|a\n"|} "a\\n\"", same {tag|x|}y|tag} "x|}y", String.length "é" )
