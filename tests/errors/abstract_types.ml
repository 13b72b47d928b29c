module M : sig
  type t
  type size = private int
  type point = private { mutable x : int }
  type shape = private Dot
  type action
  val zero : t
  val size : size
  val point : point
  val action : action
end = struct
  type t = int
  type size = int
  type point = { mutable x : int }
  type shape = Dot
  type action = unit -> unit
  let zero = 0 and size = 1 and point = { x = 0 } and action = ignore and hidden = 2
end
module Fresh () = struct type t = T end
module A = Fresh ()
module B = Fresh ()
let abstract = succ M.zero
let unlisted = M.hidden
let uncoerced : int = M.size
let coerced = (1 :> M.size)
let made = { M.x = 1 }
let changed () = M.point.x <- 1
let constructed = M.Dot
let compared = M.action = M.action
let generative (a : A.t) : B.t = a
let unapplied = Fresh.x
let special (type a) (x : a) = x ^ "s"
let same : 'a 'b. 'a -> 'b = fun x -> x
let rec nested : 'a. 'a -> int = fun x -> nested [ x ]
