(* The search trees of Map and Set, after Adams's "Efficient sets: a balancing act". The heights of two
   siblings differ by at most 2. Each traversal goes in increasing order. *)

type ('k, 'v) t = Leaf | Node of ('k, 'v) t * 'k * 'v * ('k, 'v) t * int

let _height = function Leaf -> 0 | Node (_, _, _, _, height) -> height
let _node left k v right = Node (left, k, v, right, 1 + max (_height left) (_height right))
let singleton k v = Node (Leaf, k, v, Leaf, 1)
let is_empty = function Leaf -> true | Node _ -> false

(* The heights differ by at most 3. *)
let _balance left k v right =
  let lean = _height left - _height right in
  match (left, right) with
  | Node (outer, lk, lv, inner, _), _ when lean > 2 -> (
      match inner with
      | Node (a, ik, iv, b, height) when height > _height outer -> _node (_node outer lk lv a) ik iv (_node b k v right)
      | _ -> _node outer lk lv (_node inner k v right))
  | _, Node (inner, rk, rv, outer, _) when lean < -2 -> (
      match inner with
      | Node (a, ik, iv, b, height) when height > _height outer -> _node (_node left k v a) ik iv (_node b rk rv outer)
      | _ -> _node (_node left k v inner) rk rv outer)
  | _ -> _node left k v right

(* The heights may differ by anything. *)
let rec _join left k v right =
  match (left, right) with
  | Node (a, lk, lv, b, height), _ when height > _height right + 2 -> _balance a lk lv (_join b k v right)
  | _, Node (a, rk, rv, b, height) when height > _height left + 2 -> _balance (_join left k v a) rk rv b
  | _ -> _node left k v right

let rec first = function Leaf -> None | Node (Leaf, k, v, _, _) -> Some (k, v) | Node (left, _, _, _, _) -> first left
let rec last = function Leaf -> None | Node (_, k, v, Leaf, _) -> Some (k, v) | Node (_, _, _, right, _) -> last right

let rec _without_first = function
  | Leaf -> Leaf
  | Node (Leaf, _, _, right, _) -> right
  | Node (left, k, v, right, _) -> _balance (_without_first left) k v right

let _concat left right =
  match first right with
  | Some (k, v) when not (is_empty left) -> _join left k v (_without_first right)
  | Some _ -> right
  | None -> left

let _join_some left k value right = match value with Some v -> _join left k v right | None -> _concat left right
let found name = function Some x -> x | None -> Internal.fail_not_found (name ^ ": there is no such element")

(* By key *)

let rec find order key = function
  | Leaf -> None
  | Node (left, k, v, right, _) ->
      let side = order key k in
      if side = 0 then Some (k, v) else find order key (if side < 0 then left else right)

external _identical : 'a -> 'a -> bool = "%identical"

(* Under a derivative one object may stand for two values, such as an argument and a capture. *)
let is_unchanged old value = match Internal.nesting () with 0 -> _identical old value | _ -> false

(* Gives [at] the subtree where the key is or would be. If that comes back, so does the whole tree. *)
let rec _edit order key at tree =
  match tree with
  | Leaf -> at tree
  | Node (left, k, v, right, _) ->
      let side = order key k in
      if side = 0 then at tree
      else
        let old = if side < 0 then left else right in
        let edited = _edit order key at old in
        if edited == old then tree else if side < 0 then _balance edited k v right else _balance left k v edited

let insert order key tree = _edit order key (function Leaf -> singleton key () | present -> present) tree

let update order key f tree =
  let at = function
    | Leaf -> ( match f None with Some value -> singleton key value | None -> Leaf)
    | Node (left, _, old, right, height) as node -> (
        match f (Some old) with
        | Some value -> if is_unchanged old value then node else Node (left, key, value, right, height)
        | None -> _concat left right)
  in
  _edit order key at tree

let add order key value tree = update order key (fun _ -> Some value) tree

let rec split order key = function
  | Leaf -> (Leaf, None, Leaf)
  | Node (left, k, v, right, _) ->
      let side = order key k in
      if side = 0 then (left, Some v, right)
      else if side < 0 then let below, at, above = split order key left in (below, at, _join above k v right)
      else let below, at, above = split order key right in (_join left k v below, at, above)

(* The test is monotonic. *)
let rec find_first test best = function
  | Leaf -> best
  | Node (left, k, v, right, _) -> if test k then find_first test (Some (k, v)) left else find_first test best right

let rec find_last test best = function
  | Leaf -> best
  | Node (left, k, v, right, _) -> if test k then find_last test (Some (k, v)) right else find_last test best left

(* Whole trees *)

let rec fold f tree result =
  match tree with Leaf -> result | Node (left, k, v, right, _) -> fold f right (f k v (fold f left result))

let rec fold_back f tree result =
  match tree with Leaf -> result | Node (left, k, v, right, _) -> fold_back f left (f k v (fold_back f right result))

let cardinal tree = fold (fun _ _ n -> n + 1) tree 0

let rec exists test = function
  | Leaf -> false
  | Node (left, k, v, right, _) -> exists test left || test k v || exists test right

let rec map f = function Leaf -> Leaf | Node (left, k, v, right, height) -> Node (map f left, k, f k v, map f right, height)

let rec filter_map f = function
  | Leaf -> Leaf
  | Node (left, k, v, right, _) -> _join_some (filter_map f left) k (f k v) (filter_map f right)

let filter test tree =
  let kept = filter_map (fun k v -> if test k v then Some v else None) tree in
  if cardinal kept = cardinal tree then tree else kept

let rec partition test = function
  | Leaf -> (Leaf, Leaf)
  | Node (left, k, v, right, _) ->
      let left_yes, left_no = partition test left in
      let passes = test k v in
      let right_yes, right_no = partition test right in
      if passes then (_join left_yes k v right_yes, _concat left_no right_no)
      else (_concat left_yes right_yes, _join left_no k v right_no)

(* [only_a] and [only_b] are given the subtrees that the other side has nothing among. *)
let combine order only_a only_b f a b =
  let rec combined a b =
    match (a, b) with
    | Leaf, _ -> only_b b
    | _, Leaf -> only_a a
    | Node (left, k, v, right, _), _ ->
        let below, at, above = split order k b in
        _join_some (combined left below) k (f k v at) (combined right above)
  in
  combined a b

(* Sequences. The list has what is still to come: each binding with the subtree that follows it. *)

let rec _descend is_forward tree path =
  match tree with
  | Leaf -> path
  | Node (left, k, v, right, _) ->
      if is_forward then _descend true left ((k, v, right) :: path) else _descend false right ((k, v, left) :: path)

let rec _along is_forward f path () =
  match path with
  | [] -> Seq.Nil
  | (k, v, next) :: path -> Seq.Cons (f k v, _along is_forward f (_descend is_forward next path))

let to_seq f tree = _along true f (_descend true tree [])
let to_rev_seq f tree = _along false f (_descend false tree [])

let to_seq_from order f key tree =
  let rec seek path = function
    | Leaf -> path
    | Node (left, k, v, right, _) ->
        let side = order k key in
        if side < 0 then seek path right else seek ((k, v, right) :: path) (if side = 0 then Leaf else left)
  in
  _along true f (seek [] tree)

let compare order order_values a b =
  let rec from a b =
    match (a, b) with
    | [], [] -> 0
    | [], _ -> -1
    | _, [] -> 1
    | (j, u, after_j) :: a, (k, v, after_k) :: b ->
        let result = match order j k with 0 -> order_values u v | result -> result in
        if result <> 0 then result else from (_descend true after_j a) (_descend true after_k b)
  in
  from (_descend true a []) (_descend true b [])
