(* OCaml's Stack. *)

type 'a t = { mutable _items : 'a list; mutable _length : int }

exception Empty

let create () = { _items = []; _length = 0 }
let clear s = s._items <- []; s._length <- 0
let copy s = { _items = s._items; _length = s._length }
let length s = s._length
let is_empty s = s._length = 0
let push x s = s._items <- x :: s._items; s._length <- s._length + 1
let top_opt s = match s._items with x :: _ -> Some x | [] -> None
let pop_opt s = match s._items with x :: rest -> s._items <- rest; s._length <- s._length - 1; Some x | [] -> None
let top s = match top_opt s with Some x -> x | None -> raise Empty
let pop s = match pop_opt s with Some x -> x | None -> raise Empty
let drop s = ignore (pop s)
let iter f s = List.iter f s._items
let fold f start s = List.fold_left f start s._items
let to_seq s = List.to_seq s._items
let add_seq s items = Seq.iter (fun x -> push x s) items
let of_seq items = let s = create () in add_seq s items; s
