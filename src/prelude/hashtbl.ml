(* OCaml's Hashtbl. It has the same hash and grows at the same sizes, so it is traversed in the same order. *)

open Internal

(* The number of buckets is a power of two. In each, the latest binding comes first. *)
type ('a, 'b) t = { mutable _size : int; mutable _buckets : ('a * 'b) list array; _first_count : int }

type statistics = { num_bindings : int; num_buckets : int; max_bucket_length : int; bucket_histogram : int array }

let hash = Hashing.hash
let seeded_hash_param = Hashing.seeded_hash_param
let hash_param leaves nodes value = seeded_hash_param leaves nodes 0 value
let seeded_hash seed value = seeded_hash_param 10 100 seed value

(* What needs no hash *)

let _create size =
  let rec enough count = if count >= size || count >= 1 lsl 53 then count else enough (2 * count) in
  { _size = 0; _buckets = Array.make (enough 16) []; _first_count = enough 16 }

let create ?random:(_ : bool option) size = _create size
let is_randomized () = false
let clear table = table._size <- 0; Array.fill table._buckets 0 (length table._buckets) []
let reset table = table._size <- 0; table._buckets <- Array.make table._first_count []
let copy table = { table with _buckets = Array.copy table._buckets }

let fold f table start =
  Array.fold_left (List.fold_left (fun result (key, value) -> f key value result)) start table._buckets

let iter f table = fold (fun key value () -> f key value) table ()

let filter_map_inplace f table =
  let keep (key, value) =
    match f key value with Some value -> Some (key, value) | None -> table._size <- table._size - 1; None
  in
  let buckets = table._buckets in
  for i = 0 to length buckets - 1 do buckets.(i) <- List.filter_map keep (at buckets i) done

let stats table =
  let sizes = Array.map List.length table._buckets in
  let bucket_histogram = Array.make (Array.max sizes + 1) 0 in
  Array.iter (fun size -> bucket_histogram.(size) <- bucket_histogram.(size) + 1) sizes;
  { num_bindings = table._size; num_buckets = length sizes; max_bucket_length = Array.max sizes; bucket_histogram }

let to_seq table =
  let buckets = table._buckets in
  let rec from next bucket () =
    match bucket with
    | binding :: rest -> Seq.Cons (binding, from next rest)
    | [] -> if next = length buckets then Seq.Nil else from (next + 1) (at buckets next) ()
  in
  from 0 []

let to_seq_keys table = Seq.map fst (to_seq table)
let to_seq_values table = Seq.map snd (to_seq table)

(* What takes a hash, and an equality *)

let _index hash table key = hash key land (length table._buckets - 1)
let _bucket hash table key = at table._buckets (_index hash table key)

let _grow hash table =
  let old = table._buckets in
  let buckets = Array.make (2 * length old) [] in
  let place ((key, _) as binding) () =
    let i = hash key land (length buckets - 1) in
    buckets.(i) <- binding :: at buckets i
  in
  Array.iter (fun bucket -> List.fold_right place bucket ()) old;
  table._buckets <- buckets

let _add_at i hash table key value =
  table._buckets.(i) <- (key, value) :: table._buckets.(i);
  table._size <- table._size + 1;
  if table._size > 2 * length table._buckets then _grow hash table

let _add hash table key value = _add_at (_index hash table key) hash table key value

let rec _seek same key = function
  | [] -> None
  | (other, value) :: rest -> if same other key then Some value else _seek same key rest

let _found = function Some value -> value | None -> fail_not_found "Hashtbl.find: no binding has the key"
let _all same key bucket = List.filter_map (fun (other, value) -> if same other key then Some value else None) bucket

(* Puts [bindings] in the place of the latest binding of the key, and says whether there was one. *)
let _splice same table i key bindings =
  let bucket = table._buckets.(i) in
  let rec position n = function [] -> -1 | (other, _) :: rest -> if same other key then n else position (n + 1) rest in
  let rec spliced n = function [] -> [] | first :: rest -> if n = 0 then bindings rest else first :: spliced (n - 1) rest in
  let n = position 0 bucket in
  n >= 0 && (table._buckets.(i) <- spliced n bucket; true)

let _remove hash same table key =
  if _splice same table (_index hash table key) key (fun rest -> rest) then table._size <- table._size - 1

let _replace hash same table key value =
  let i = _index hash table key in
  if not (_splice same table i key (fun rest -> (key, value) :: rest)) then _add_at i hash table key value

let _each put table bindings = Seq.iter (fun (key, value) -> put table key value) bindings
let _of_seq replace bindings = let table = _create 16 in _each replace table bindings; table

let add table key value = _add hash table key value
let find_opt table key = _seek ( = ) key (_bucket hash table key)
let find table key = _found (find_opt table key)
let find_all table key = _all ( = ) key (_bucket hash table key)
let mem table key = Option.is_some (find_opt table key)
let remove table key = _remove hash ( = ) table key
let replace table key value = _replace hash ( = ) table key value
let add_seq table bindings = _each add table bindings
let replace_seq table bindings = _each replace table bindings
let of_seq bindings = _of_seq replace bindings
let length table = table._size

module type HashedType = sig
  type t

  val equal : t -> t -> bool
  val hash : t -> int
end

module type S = sig
  type key
  type 'a t

  val create : int -> 'a t
  val clear : 'a t -> unit
  val reset : 'a t -> unit
  val copy : 'a t -> 'a t
  val add : 'a t -> key -> 'a -> unit
  val remove : 'a t -> key -> unit
  val find : 'a t -> key -> 'a
  val find_opt : 'a t -> key -> 'a option
  val find_all : 'a t -> key -> 'a list
  val replace : 'a t -> key -> 'a -> unit
  val mem : 'a t -> key -> bool
  val iter : (key -> 'a -> unit) -> 'a t -> unit
  val filter_map_inplace : (key -> 'a -> 'a option) -> 'a t -> unit
  val fold : (key -> 'a -> 'b -> 'b) -> 'a t -> 'b -> 'b
  val length : 'a t -> int
  val stats : 'a t -> statistics
  val to_seq : 'a t -> (key * 'a) Seq.t
  val to_seq_keys : 'a t -> key Seq.t
  val to_seq_values : 'a t -> 'a Seq.t
  val add_seq : 'a t -> (key * 'a) Seq.t -> unit
  val replace_seq : 'a t -> (key * 'a) Seq.t -> unit
  val of_seq : (key * 'a) Seq.t -> 'a t
end

module Make (Key : HashedType) : S with type key = Key.t = struct
  type key = Key.t
  type nonrec 'a t = (key, 'a) t

  let create = _create
  let clear = clear
  let reset = reset
  let copy = copy
  let iter = iter
  let filter_map_inplace = filter_map_inplace
  let fold = fold
  let length = length
  let stats = stats
  let to_seq = to_seq
  let to_seq_keys = to_seq_keys
  let to_seq_values = to_seq_values
  let add table key value = _add Key.hash table key value
  let find_opt table key = _seek Key.equal key (_bucket Key.hash table key)
  let find table key = _found (find_opt table key)
  let find_all table key = _all Key.equal key (_bucket Key.hash table key)
  let mem table key = Option.is_some (find_opt table key)
  let remove table key = _remove Key.hash Key.equal table key
  let replace table key value = _replace Key.hash Key.equal table key value
  let add_seq table bindings = _each add table bindings
  let replace_seq table bindings = _each replace table bindings
  let of_seq bindings = _of_seq replace bindings
end
