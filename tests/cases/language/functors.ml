(* Functors of every kind, and local modules. OCaml passes these too. *)
(* expect: [1] *)
module type ORDERED = sig type t val compare : t -> t -> int end

module type SET = sig
  type elt
  type t
  val empty : t
  val add : elt -> t -> t
  val elements : t -> elt list
end

let made = ref 0

module Make (O : ORDERED) : SET with type elt = O.t = struct
  type elt = O.t
  type t = Leaf | Node of t * elt * t
  let () = incr made
  let empty = Leaf
  let rec add x = function
    | Leaf -> Node (Leaf, x, Leaf)
    | Node (l, y, r) as t -> let c = O.compare x y in if c < 0 then Node (add x l, y, r) else if c > 0 then Node (l, y, add x r) else t
  let rec elements = function Leaf -> [] | Node (l, x, r) -> elements l @ (x :: elements r)
end

(* The body keeps the names that it had where it was written. *)
let count = made
let made = "hidden"

module Pair (A : ORDERED) (B : ORDERED) = struct
  type t = A.t * B.t
  let compare (a, b) (c, d) = match A.compare a c with 0 -> -B.compare b d | order -> order
end

module Ints = Make (Int)
module Again = Make (Int)
module With_int = Pair (Int)
module Pairs = Make (With_int (String))
let shared : Make(Int).t = Again.add 1 (Ints.add 2 Again.empty)

module Counter () = struct type t = T let n = ref 0 let next () = incr n; !n end
module A = Counter ()
module B = Counter ()

module type MAKER = functor (O : ORDERED) -> SET with type elt = O.t
module Sorter (M : MAKER) = struct
  module S = M (Int)
  let sort l = S.elements (List.fold_right S.add l S.empty)
end
module Sort = Sorter (Make)

module Library : sig
  type id
  val id : int -> id
  module Lift (X : sig val it : id end) : sig type t val both : t val sum : t -> int val first : id end
end = struct
  type id = int
  let id n = n
  module Lift (X : sig val it : int end) = struct type t = int * int let both = (X.it, X.it) let sum (a, b) = a + b let first = X.it end
end
module Lifted = Library.Lift (struct let it = Library.id 4 end)

(* The argument's other names do not leak into the body. *)
let extra = 1
module Opens = functor (X : sig val n : int end) -> struct open X let total = n + extra end
include Opens (struct let n = 10 let extra = 100 end)

let sort (type a) (compare : a -> a -> int) l =
  let module S = Make (struct type t = a let compare = compare end) in
  S.elements (List.fold_right S.add l S.empty)

let boxed : type a. a -> a = fun x ->
  let module M = struct type t = Box of a let open_it (Box it) = it let id y = y end in
  M.id M.open_it (M.id (M.Box x))

let fresh n = let open struct let r = ref n end in incr r; !r

let () =
  assert (Ints.elements shared = [ 1; 2 ] && !count = 4);
  assert (Pairs.(elements (add (1, "a") (add (1, "b") empty))) = [ (1, "b"); (1, "a") ]);
  assert (A.next () + A.next () = 3 && B.next () = 1 && Sort.sort [ 3; 1; 3 ] = [ 1; 3 ] && total = 11);
  assert (Lifted.sum Lifted.both = 8 && Lifted.first = Library.id 4);
  assert (sort compare [ 2; 1 ] = [ 1; 2 ] && sort (fun a b -> compare b a) [ "a"; "b" ] = [ "b"; "a" ] && !count = 6);
  assert (boxed 1 = 1 && boxed "a" = "a" && fresh 1 = 2 && fresh 1 = 2)

let main () = 1
