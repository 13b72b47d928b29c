(* OCaml's Map. *)

module type OrderedType = sig
  type t

  val compare : t -> t -> int
end

module type S = sig
  type key
  type 'a t

  val empty : 'a t
  val is_empty : 'a t -> bool
  val mem : key -> 'a t -> bool
  val add : key -> 'a -> 'a t -> 'a t
  val add_to_list : key -> 'a -> 'a list t -> 'a list t
  val update : key -> ('a option -> 'a option) -> 'a t -> 'a t
  val singleton : key -> 'a -> 'a t
  val remove : key -> 'a t -> 'a t
  val merge : (key -> 'a option -> 'b option -> 'c option) -> 'a t -> 'b t -> 'c t
  val union : (key -> 'a -> 'a -> 'a option) -> 'a t -> 'a t -> 'a t
  val compare : ('a -> 'a -> int) -> 'a t -> 'a t -> int
  val equal : ('a -> 'a -> bool) -> 'a t -> 'a t -> bool
  val iter : (key -> 'a -> unit) -> 'a t -> unit
  val fold : (key -> 'a -> 'b -> 'b) -> 'a t -> 'b -> 'b
  val for_all : (key -> 'a -> bool) -> 'a t -> bool
  val exists : (key -> 'a -> bool) -> 'a t -> bool
  val filter : (key -> 'a -> bool) -> 'a t -> 'a t
  val filter_map : (key -> 'a -> 'b option) -> 'a t -> 'b t
  val partition : (key -> 'a -> bool) -> 'a t -> 'a t * 'a t
  val cardinal : 'a t -> int
  val bindings : 'a t -> (key * 'a) list
  val to_list : 'a t -> (key * 'a) list
  val of_list : (key * 'a) list -> 'a t
  val min_binding : 'a t -> key * 'a
  val min_binding_opt : 'a t -> (key * 'a) option
  val max_binding : 'a t -> key * 'a
  val max_binding_opt : 'a t -> (key * 'a) option
  val choose : 'a t -> key * 'a
  val choose_opt : 'a t -> (key * 'a) option
  val split : key -> 'a t -> 'a t * 'a option * 'a t
  val find : key -> 'a t -> 'a
  val find_opt : key -> 'a t -> 'a option
  val find_first : (key -> bool) -> 'a t -> key * 'a
  val find_first_opt : (key -> bool) -> 'a t -> (key * 'a) option
  val find_last : (key -> bool) -> 'a t -> key * 'a
  val find_last_opt : (key -> bool) -> 'a t -> (key * 'a) option
  val map : ('a -> 'b) -> 'a t -> 'b t
  val mapi : (key -> 'a -> 'b) -> 'a t -> 'b t
  val to_seq : 'a t -> (key * 'a) Seq.t
  val to_rev_seq : 'a t -> (key * 'a) Seq.t
  val to_seq_from : key -> 'a t -> (key * 'a) Seq.t
  val add_seq : (key * 'a) Seq.t -> 'a t -> 'a t
  val of_seq : (key * 'a) Seq.t -> 'a t
end

let _pair key value = (key, value)

module Make (Key : OrderedType) : S with type key = Key.t = struct
  module B = Balanced

  type key = Key.t
  type 'a t = (key, 'a) B.t

  let empty = B.Leaf
  let is_empty = B.is_empty
  let singleton = B.singleton
  let cardinal = B.cardinal
  let fold = B.fold
  let exists = B.exists
  let filter_map = B.filter_map
  let partition = B.partition
  let mapi = B.map
  let min_binding_opt = B.first
  let max_binding_opt = B.last
  let choose_opt = B.first
  let min_binding m = B.found "Map.min_binding" (B.first m)
  let max_binding m = B.found "Map.max_binding" (B.last m)
  let choose m = B.found "Map.choose" (B.first m)
  let mem key m = Option.is_some (B.find Key.compare key m)
  let find_opt key m = match B.find Key.compare key m with Some (_, value) -> Some value | None -> None
  let find key m = B.found "Map.find" (find_opt key m)
  let find_first_opt test m = B.find_first test None m
  let find_last_opt test m = B.find_last test None m
  let find_first test m = B.found "Map.find_first" (find_first_opt test m)
  let find_last test m = B.found "Map.find_last" (find_last_opt test m)
  let add key value m = B.add Key.compare key value m
  let update key f m = B.update Key.compare key f m
  let remove key m = update key (fun _ -> None) m
  let add_to_list key x m = update key (function Some rest -> Some (x :: rest) | None -> Some [ x ]) m
  let split key m = B.split Key.compare key m
  let map f m = mapi (fun _ value -> f value) m
  let iter f m = fold (fun key value () -> f key value) m ()
  let for_all test m = not (exists (fun key value -> not (test key value)) m)
  let filter = B.filter

  let merge f a b =
    let only_a = filter_map (fun key x -> f key (Some x) None) and only_b = filter_map (fun key y -> f key None (Some y)) in
    B.combine Key.compare only_a only_b (fun key x y -> f key (Some x) y) a b

  let union f a b =
    let both key x = function Some y -> f key x y | None -> Some x in
    B.combine Key.compare (fun a -> a) (fun b -> b) both a b

  let compare order a b = B.compare Key.compare order a b
  let equal same a b = compare (fun x y -> if same x y then 0 else 1) a b = 0
  let bindings m = B.fold_back (fun key value rest -> (key, value) :: rest) m []
  let to_list = bindings
  let of_list pairs = List.fold_left (fun m (key, value) -> add key value m) empty pairs
  let to_seq m = B.to_seq _pair m
  let to_rev_seq m = B.to_rev_seq _pair m
  let to_seq_from key m = B.to_seq_from Key.compare _pair key m
  let add_seq pairs m = Seq.fold_left (fun m (key, value) -> add key value m) m pairs
  let of_seq pairs = add_seq pairs empty
end
