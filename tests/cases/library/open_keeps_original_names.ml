(* What a module has gained hides neither the program's own names nor the prelude's original ones. *)
(* expect: [-1, 3, 1, 6, 7, [2, 3], true, 1, 3.0, 5, 4, 2] *)
type verdict = Exit | Not_found | FP_zero
type char = int

let rank = function Exit -> 0 | Not_found -> 1 | FP_zero -> 2
let fold_left a b = a * b
let of_seq = 7
let raise x = x + 1
let order = Option.(compare 1 2)
let same = let open List in let open Option in equal ( = ) [ 1 ] [ 1 ]
let mapped = let open List in String.(map succ [ 1; 2 ])
let total = Float.(Array.sum [| 1.0; 2.0 |])
let own_module = let open Float in let open Stdlib in (raise 4 : char)

module Array = struct let size = 4 end

open String
open Option

let main () =
  ( order, Float.(succ 2), Float.(pred 2), fold_left 2 3, of_seq, mapped, same, Stdlib.(rank Not_found), total,
    own_module, Float.(Array.size), Float.(rank FP_zero) )
