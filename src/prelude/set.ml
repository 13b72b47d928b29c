(* OCaml's Set. A set is a tree whose values are (), which takes no room. *)

module type OrderedType = sig
  type t

  val compare : t -> t -> int
end

module type S = sig
  type elt
  type t

  val empty : t
  val is_empty : t -> bool
  val mem : elt -> t -> bool
  val add : elt -> t -> t
  val singleton : elt -> t
  val remove : elt -> t -> t
  val union : t -> t -> t
  val inter : t -> t -> t
  val disjoint : t -> t -> bool
  val diff : t -> t -> t
  val compare : t -> t -> int
  val equal : t -> t -> bool
  val subset : t -> t -> bool
  val iter : (elt -> unit) -> t -> unit
  val map : (elt -> elt) -> t -> t
  val fold : (elt -> 'a -> 'a) -> t -> 'a -> 'a
  val for_all : (elt -> bool) -> t -> bool
  val exists : (elt -> bool) -> t -> bool
  val filter : (elt -> bool) -> t -> t
  val filter_map : (elt -> elt option) -> t -> t
  val partition : (elt -> bool) -> t -> t * t
  val cardinal : t -> int
  val elements : t -> elt list
  val to_list : t -> elt list
  val min_elt : t -> elt
  val min_elt_opt : t -> elt option
  val max_elt : t -> elt
  val max_elt_opt : t -> elt option
  val choose : t -> elt
  val choose_opt : t -> elt option
  val split : elt -> t -> t * bool * t
  val find : elt -> t -> elt
  val find_opt : elt -> t -> elt option
  val find_first : (elt -> bool) -> t -> elt
  val find_first_opt : (elt -> bool) -> t -> elt option
  val find_last : (elt -> bool) -> t -> elt
  val find_last_opt : (elt -> bool) -> t -> elt option
  val of_list : elt list -> t
  val to_seq_from : elt -> t -> elt Seq.t
  val to_seq : t -> elt Seq.t
  val to_rev_seq : t -> elt Seq.t
  val add_seq : elt Seq.t -> t -> t
  val of_seq : elt Seq.t -> t
end

let _key x () = x
let _key_of = function Some (x, ()) -> Some x | None -> None

module Make (Element : OrderedType) : S with type elt = Element.t = struct
  module B = Balanced

  type elt = Element.t
  type t = (elt, unit) B.t

  let empty = B.Leaf
  let is_empty = B.is_empty
  let cardinal = B.cardinal
  let singleton x = B.singleton x ()
  let find_opt x s = _key_of (B.find Element.compare x s)
  let find x s = B.found "Set.find" (find_opt x s)
  let mem x s = Option.is_some (find_opt x s)
  let add x s = B.insert Element.compare x s
  let remove x s = B.update Element.compare x (fun _ -> None) s
  let split x s = let below, at, above = B.split Element.compare x s in (below, at <> None, above)
  let min_elt_opt s = _key_of (B.first s)
  let max_elt_opt s = _key_of (B.last s)
  let choose_opt = min_elt_opt
  let min_elt s = B.found "Set.min_elt" (min_elt_opt s)
  let max_elt s = B.found "Set.max_elt" (max_elt_opt s)
  let choose s = B.found "Set.choose" (min_elt_opt s)
  let find_first_opt test s = _key_of (B.find_first test None s)
  let find_last_opt test s = _key_of (B.find_last test None s)
  let find_first test s = B.found "Set.find_first" (find_first_opt test s)
  let find_last test s = B.found "Set.find_last" (find_last_opt test s)
  let union a b = B.combine Element.compare (fun a -> a) (fun b -> b) (fun _ () _ -> Some ()) a b
  let inter a b = B.combine Element.compare (fun _ -> empty) (fun _ -> empty) (fun _ () at -> at) a b

  let diff a b =
    B.combine Element.compare (fun a -> a) (fun _ -> empty) (fun _ () at -> if at = None then Some () else None) a b

  let fold f s start = B.fold (fun x () result -> f x result) s start
  let iter f s = fold (fun x () -> f x) s ()
  let exists test s = B.exists (fun x () -> test x) s
  let for_all test s = not (exists (fun x -> not (test x)) s)
  let subset a b = for_all (fun x -> mem x b) a
  let disjoint a b = is_empty (inter a b)
  let filter test s = B.filter (fun x () -> test x) s
  let partition test s = B.partition (fun x () -> test x) s

  let filter_map f s =
    let step x (result, is_same) =
      match f x with Some y -> (add y result, is_same && B.is_unchanged x y) | None -> (result, false)
    in
    match fold step s (empty, true) with _, true -> s | result, false -> result

  let map f s = filter_map (fun x -> Some (f x)) s
  let compare a b = B.compare Element.compare (fun () () -> 0) a b
  let equal a b = compare a b = 0
  let elements s = B.fold_back (fun x () rest -> x :: rest) s []
  let to_list = elements
  let of_list list = List.fold_left (fun s x -> add x s) empty list
  let to_seq s = B.to_seq _key s
  let to_rev_seq s = B.to_rev_seq _key s
  let to_seq_from x s = B.to_seq_from Element.compare _key x s
  let add_seq items s = Seq.fold_left (fun s x -> add x s) s items
  let of_seq items = add_seq items empty
end
