(* The first part of OCaml's List, and a sum. *)

open Internal

type 'a t = 'a list

let rec fold_left f result = function [] -> result | x :: rest -> fold_left f (f result x) rest
let rec fold_right f list start = match list with [] -> start | x :: rest -> f x (fold_right f rest start)
let length list = fold_left (fun n _ -> n + 1) 0 list
let sum list = fold_left ( + ) (zero ()) list
let is_empty = function [] -> true | _ :: _ -> false
let cons x rest = x :: rest
let hd = function [] -> fail "List.hd: the list is empty" "hd" | x :: _ -> x
let tl = function [] -> fail "List.tl: the list is empty" "tl" | _ :: rest -> rest

let nth_opt list n =
  require_argument (n >= 0) "List.nth: the index {} is negative" n;
  let rec skip n = function [] -> None | x :: rest -> if n = 0 then Some x else skip (n - 1) rest in
  skip n list

let nth list n =
  match nth_opt list n with
  | Some x -> x
  | None ->
      fail (Printf.sprintf "List.nth: the index %d is outside a list of length %d" n (length list)) "nth"

(* Building *)

let rec rev_append list tail = match list with [] -> tail | x :: rest -> rev_append rest (x :: tail)
let rev list = rev_append list []
let append = ( @ )

let concat_map f list =
  let rec from front list =
    match (front, list) with
    | y :: front, _ -> y :: from front list
    | [], x :: rest -> from (f x) rest
    | [], [] -> []
  in
  from [] list

let concat lists = concat_map (fun list -> list) lists
let flatten = concat

let init n element =
  require_index (n >= 0) "List.init: the size {} is negative" n;
  let rec from i = if i = n then [] else element i :: from (i + 1) in
  from 0

(* Traversals *)

let rec map f = function [] -> [] | x :: rest -> f x :: map f rest
let rev_map f list = fold_left (fun result x -> f x :: result) [] list
let rec iter (f : 'a -> unit) = function [] -> () | x :: rest -> f x; iter f rest

let mapi f list =
  let rec from i = function [] -> [] | x :: rest -> f i x :: from (i + 1) rest in
  from 0 list

let iteri (f : int -> 'a -> unit) list = ignore (fold_left (fun i x -> f i x; i + 1) 0 list)

let rec filter_map f = function
  | [] -> []
  | x :: rest -> ( match f x with Some y -> y :: filter_map f rest | None -> filter_map f rest)

let rec filter test = function
  | [] -> []
  | x :: rest -> if test x then x :: filter test rest else filter test rest

let find_all = filter

let filteri test list =
  let rec from i = function
    | [] -> []
    | x :: rest -> if test i x then x :: from (i + 1) rest else from (i + 1) rest
  in
  from 0 list

let partition test list =
  let place (yes, no) x = if test x then (x :: yes, no) else (yes, x :: no) in
  let yes, no = fold_left place ([], []) list in
  (rev yes, rev no)

(* Two lists *)

(* Given what is left of each, when one has run out. *)
let _uneven name a b =
  fail_shape (name ^ ": the lengths of the lists differ by " ^ string_of_int (length a + length b)) name

let rec _map2 name f a b =
  match (a, b) with
  | x :: a, y :: b -> f x y :: _map2 name f a b
  | [], [] -> []
  | _ -> _uneven name a b

let rec _fold2 name f result a b =
  match (a, b) with
  | x :: a, y :: b -> _fold2 name f (f result x y) a b
  | [], [] -> result
  | _ -> _uneven name a b

let map2 f a b = _map2 "List.map2" f a b
let combine a b = _map2 "List.combine" (fun x y -> (x, y)) a b
let split pairs = (map fst pairs, map snd pairs)
let fold_left2 f start a b = _fold2 "List.fold_left2" f start a b
let iter2 f a b = _fold2 "List.iter2" (fun () x y -> f x y) () a b
let rev_map2 f a b = _fold2 "List.rev_map2" (fun result x y -> f x y :: result) [] a b
let fold_right2 f a b start = fold_right (fun (x, y) result -> f x y result) (combine a b) start

let rec exists2 test a b =
  match (a, b) with
  | x :: a, y :: b -> test x y || exists2 test a b
  | [], [] -> false
  | _ -> _uneven "List.exists2" a b

let for_all2 test a b = not (exists2 (fun x y -> not (test x y)) a b)

(* Searching *)

let rec exists test = function [] -> false | x :: rest -> test x || exists test rest
let rec for_all test = function [] -> true | x :: rest -> test x && for_all test rest
let mem x list = exists (fun y -> y = x) list
let rec find_opt test = function [] -> None | x :: rest -> if test x then Some x else find_opt test rest

let rec find_map f = function
  | [] -> None
  | x :: rest -> ( match f x with None -> find_map f rest | found -> found)

let _found message = function Some x -> x | None -> fail_not_found message
let find test list = _found "List.find: no element passes the test" (find_opt test list)
let assoc_opt key pairs = find_map (fun (k, value) -> if k = key then Some value else None) pairs
let assoc key pairs = _found "List.assoc: no pair has the key" (assoc_opt key pairs)
let mem_assoc key pairs = exists (fun (k, _) -> k = key) pairs

let rec remove_assoc key = function
  | [] -> []
  | ((k, _) as pair) :: rest -> if k = key then rest else pair :: remove_assoc key rest

(* Sorting *)

let rec merge order a b =
  match (a, b) with
  | [], rest | rest, [] -> rest
  | x :: after_x, y :: after_y ->
      if order x y <= 0 then x :: merge order after_x b else y :: merge order a after_y

let stable_sort order list =
  let a = Array.of_list list in
  Array.stable_sort order a;
  Array.to_list a

let sort = stable_sort
let fast_sort = stable_sort

let sort_uniq order list =
  let keep kept x = match kept with last :: _ when order last x = 0 -> kept | _ -> x :: kept in
  rev (fold_left keep [] (stable_sort order list))

let rec compare order a b =
  match (a, b) with
  | x :: a, y :: b -> ( match order x y with 0 -> compare order a b | result -> result)
  | [], [] -> 0
  | [], _ -> -1
  | _, [] -> 1

let equal same a b = compare (fun x y -> if same x y then 0 else 1) a b = 0
