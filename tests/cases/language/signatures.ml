(* Abstract and private types, constraints and inclusion. OCaml passes these too. *)
(* expect: [1] *)
module type STACK = sig
  type 'a t
  val empty : 'a t
  val push : 'a -> 'a t -> 'a t
  val mem : 'a -> 'a t -> bool
  val size : 'a t -> int
  val ( ++ ) : 'a t -> 'a t -> 'a t
end

module Stack : STACK = struct
  type 'a t = 'a list
  let empty = []
  let push x s = x :: s
  let mem = List.mem
  let size = List.length
  let ( ++ ) = ( @ )
end

module Shape : sig
  type size = private int
  type t = private Square of size | Group of { mutable parts : t list }
  type 'unit length
  type point = { x : size; mutable y : int }
  val square : int -> t
  val group : t list -> t
  val origin : unit -> point
  val zero : 'unit length
  val scale : ?by:int -> int -> int
  module Inner : sig type u val make : t -> u val back : u -> t end
end = struct
  type size = int
  type t = Square of size | Group of { mutable parts : t list }
  type 'unit length = int
  type point = { x : size; mutable y : int }
  let square n = Square n
  let group parts = Group { parts }
  let origin () = { x = 0; y = 1 }
  let zero = 0
  let scale ?(by = 2) n = by * n
  module Inner = struct type u = t * int let make t = (t, 0) let back (t, _) = t end
end

let rec area = function
  | Shape.Square side -> (side :> int) * (side :> int)
  | Shape.Group g -> List.fold_left (fun sum it -> sum + area it) 0 g.parts

module type SHOW = sig type t val show : t -> string end
module type BOTH = sig include SHOW module Next : SHOW with type t = t list end
module Int_show : SHOW with type t = int = struct type t = int let show = string_of_int end
module Bare : SHOW with type t := bool = struct let show = string_of_bool end

module Both : BOTH with type t = int = struct
  include Int_show
  module Next = struct type nonrec t = t list let show l = String.concat "," (List.map show l) end
end

module Holder : sig module M : SHOW val it : M.t end with module M = Int_show = struct module M = Int_show let it = 3 end
module Other : module type of Stack = struct include Stack let size _ = -1 end
module Same : module type of struct include Stack end = Stack
module Lists : sig include module type of List val twice : 'a list -> 'a list end = struct include List let twice l = l @ l end
module Colour = struct type t = Red | Green of int end
type colour = Colour.t = Red | Green of int

let () =
  let open Stack in
  assert (size (push 1 empty ++ push 2 empty) = 2 && mem "a" (push "a" empty) && push 1 empty = push 1 empty);
  assert (area Shape.(group [ square 2; Inner.back (Inner.make (square 3)) ]) = 13);
  let p = Shape.origin () in
  p.y <- Shape.scale 4;
  assert ((match p with Shape.{ x; y } -> (x :> int) + y) = 8 && ([ p.x ] :> int list) = [ 0 ]);
  assert (((Shape.zero : int Shape.length), (Shape.zero : bool Shape.length)) = (Shape.zero, Shape.zero));
  assert (Int_show.show 1 ^ Bare.show true ^ Both.Next.show [ 2; 3 ] ^ Holder.M.show (Holder.it + 1) = "1true2,34");
  assert (Other.size Other.empty = -1 && Same.size (push 1 empty) = 1 && Lists.(length (twice [ 1 ])) = 2);
  assert (Green 1 = Colour.Green 1)

let main () = 1
