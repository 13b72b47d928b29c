(* OCaml's Atomic. A call has one thread, so each is a ref. *)

type 'a t = { mutable _held : 'a }

let make x = { _held = x }
let get a = a._held
let set a x = a._held <- x
let exchange a x = let old = a._held in a._held <- x; old
let compare_and_set a seen x = a._held == seen && (a._held <- x; true)
let fetch_and_add a (n : int) = exchange a (a._held + n)
let incr a = a._held <- a._held + 1
let decr a = a._held <- a._held - 1
