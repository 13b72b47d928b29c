(* OCaml's Queue. The back is reversed, and becomes the front when that has run out. *)

type 'a t = { mutable _front : 'a list; mutable _back : 'a list; mutable _length : int }

exception Empty

let create () = { _front = []; _back = []; _length = 0 }
let clear q = q._front <- []; q._back <- []; q._length <- 0
let copy q = { q with _length = q._length }
let length q = q._length
let is_empty q = q._length = 0

(* The front is empty only if the back is, so looking at a queue never writes to it. *)
let add x q =
  if q._length = 0 then q._front <- [ x ] else q._back <- x :: q._back;
  q._length <- q._length + 1

let push = add
let peek_opt q = match q._front with x :: _ -> Some x | [] -> None

let take_opt q =
  match q._front with
  | [] -> None
  | x :: rest ->
      if List.is_empty rest then (q._front <- List.rev q._back; q._back <- []) else q._front <- rest;
      q._length <- q._length - 1;
      Some x

let peek q = match peek_opt q with Some x -> x | None -> raise Empty
let take q = match take_opt q with Some x -> x | None -> raise Empty
let top = peek
let pop = take
let _items q = q._front @ List.rev q._back
let iter f q = List.iter f (_items q)
let fold f start q = List.fold_left f start (_items q)
let transfer source target = let items = _items source in clear source; List.iter (fun x -> add x target) items
let to_seq q = List.to_seq (_items q)
let add_seq q items = Seq.iter (fun x -> add x q) items
let of_seq items = let q = create () in add_seq q items; q
