(* OCaml's Seq. *)

type 'a t = unit -> 'a node
and 'a node = Nil | Cons of 'a * 'a t

(* Making sequences *)

let empty () = Nil
let return x () = Cons (x, empty)
let singleton = return
let cons x rest () = Cons (x, rest)
let rec unfold f state () = match f state with Some (x, state) -> Cons (x, unfold f state) | None -> Nil
let rec ints n () = Cons (n, ints (n + 1))
let rec repeat x () = Cons (x, repeat x)
let rec forever f () = Cons (f (), forever f)
let rec of_dispenser next () = match next () with Some x -> Cons (x, of_dispenser next) | None -> Nil

let init n f =
  if n < 0 then invalid_arg "Seq.init";
  let rec from i () = if i < n then Cons (f i, from (i + 1)) else Nil in
  from 0

let iterate f x =
  let rec after x () = let y = f x in Cons (y, after y) in
  cons x (after x)

(* Transforming them *)

let rec append a b () = match a () with Cons (x, a) -> Cons (x, append a b) | Nil -> b ()
let rec map f s () = match s () with Cons (x, s) -> Cons (f x, map f s) | Nil -> Nil
let rec flat_map f s () = match s () with Cons (x, s) -> append (f x) (flat_map f s) () | Nil -> Nil
let concat_map = flat_map
let concat s = flat_map (fun inner -> inner) s

let rec filter_map f s () =
  match s () with
  | Cons (x, s) -> ( match f x with Some y -> Cons (y, filter_map f s) | None -> filter_map f s ())
  | Nil -> Nil

let filter test s = filter_map (fun x -> if test x then Some x else None) s

let rec map2 f a b () =
  match a () with
  | Cons (x, a) -> ( match b () with Cons (y, b) -> Cons (f x y, map2 f a b) | Nil -> Nil)
  | Nil -> Nil

let zip a b = map2 (fun x y -> (x, y)) a b
let unzip pairs = (map fst pairs, map snd pairs)
let split = unzip
let mapi f s = map2 f (ints 0) s

let cycle s () =
  let rec again () = append s again () in
  match s () with Cons (x, rest) -> Cons (x, append rest again) | Nil -> Nil

let scan f start s =
  let rec after total s () =
    match s () with Cons (x, s) -> let total = f total x in Cons (total, after total s) | Nil -> Nil
  in
  cons start (after start s)

let take n s =
  if n < 0 then invalid_arg "Seq.take";
  let rec first n s () = if n = 0 then Nil else match s () with Cons (x, s) -> Cons (x, first (n - 1) s) | Nil -> Nil in
  first n s

let drop n s =
  if n < 0 then invalid_arg "Seq.drop";
  let rec after n s () = match s () with Cons (_, s) when n > 0 -> after (n - 1) s () | node -> node in
  after n s

let rec take_while test s () = match s () with Cons (x, s) when test x -> Cons (x, take_while test s) | _ -> Nil
let rec drop_while test s () = match s () with Cons (x, s) when test x -> drop_while test s () | node -> node
let rec interleave a b () = match a () with Cons (x, a) -> Cons (x, interleave b a) | Nil -> b ()

(* Consuming them *)

let uncons s = match s () with Cons (x, s) -> Some (x, s) | Nil -> None
let is_empty s = match s () with Cons _ -> false | Nil -> true
let rec fold_left f result s = match s () with Cons (x, s) -> fold_left f (f result x) s | Nil -> result
let iter f s = fold_left (fun () x -> f x) () s
let iteri (f : int -> 'a -> unit) s = ignore (fold_left (fun i x -> f i x; i + 1) 0 s)
let iter2 f a b = iter (fun () -> ()) (map2 f a b)
let length s = fold_left (fun n _ -> n + 1) 0 s
let find_map f s = match filter_map f s () with Cons (y, _) -> Some y | Nil -> None
let find test s = find_map (fun x -> if test x then Some x else None) s
let exists test s = not (is_empty (filter test s))
let for_all test s = not (exists (fun x -> not (test x)) s)

let rec compare order a b =
  match (a (), b ()) with
  | Cons (x, a), Cons (y, b) -> ( match order x y with 0 -> compare order a b | result -> result)
  | Nil, Nil -> 0
  | Nil, Cons _ -> -1
  | Cons _, Nil -> 1

let equal same a b = compare (fun x y -> if same x y then 0 else 1) a b = 0
