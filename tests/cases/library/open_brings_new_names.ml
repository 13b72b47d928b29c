(* New names hide one another as in OCaml, and include brings every name. *)
(* expect: ["b", [1], -1, true, 3.0] *)
let take = 0
let sum = 0

module Longer = struct include List end

open List
open String

let main () =
  ( of_seq (Seq.return 'b'), Longer.take 1 [ 1; 2 ], Option.compare Int.compare None (Some 1),
    Option.(fold ~none:true ~some:not None), Longer.sum [ 1.0; 2.0 ] )
