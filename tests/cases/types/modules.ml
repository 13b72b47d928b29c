(* Aliases, include, brackets after a module name, Stdlib, and an open that is not exported. *)
(* expect: [1, 2, 0, 3, -1, 9, 6, 2, 5, 8, 1, 5, 1, 1, 7, 1] *)
module L = List
module List = struct
  include List
  let last l = hd (rev l)
end
module Internal = struct let length = 7 end
module A = struct
  type t = { v : int }
  let k = 1
  let ( + ) a b = a * b
end
module B = struct
  open! A
  let six = 2 + 3
end
type t = int
module C = struct type nonrec t = t list let one : t = [ 1 ] end
let k = 2
open B
let compare _ _ = 9
let main () =
  ( L.length [ 1 ], List.last [ 1; 2 ], List.length [], Stdlib.List.hd [ 3 ], Stdlib.compare 1 2, compare 1 2, six, k, 2 + 3,
    A.( + ) 2 4, A.[ k; k + 5 ], A.[| k |], A.{ v = k }.v, Internal.length, C.one )
