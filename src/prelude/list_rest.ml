(* The rest of List. *)

let singleton x = [ x ]

let rec compare_lengths a b =
  match (a, b) with _ :: a, _ :: b -> compare_lengths a b | [], [] -> 0 | [], _ -> -1 | _, [] -> 1

let rec compare_length_with list n =
  match list with [] -> compare 0 n | _ :: rest -> if n <= 0 then 1 else compare_length_with rest (n - 1)

let fold_left_map f start list =
  let step (total, mapped) x = let total, y = f total x in (total, y :: mapped) in
  let total, mapped = List.fold_left step (start, []) list in
  (total, List.rev mapped)

let partition_map f list =
  let place (left, right) x = match f x with Left y -> (y :: left, right) | Right y -> (left, y :: right) in
  let left, right = List.fold_left place ([], []) list in
  (List.rev left, List.rev right)

let find_mapi f list =
  let rec from i = function
    | [] -> None
    | x :: rest -> ( match f i x with None -> from (i + 1) rest | found -> found)
  in
  from 0 list

let find_index test list = find_mapi (fun i x -> if test x then Some i else None) list
let memq x list = List.exists (fun y -> y == x) list
let mem_assq key pairs = List.exists (fun (k, _) -> k == key) pairs
let assq_opt key pairs = List.find_map (fun (k, value) -> if k == key then Some value else None) pairs

let assq key pairs =
  match assq_opt key pairs with Some value -> value | None -> Internal.fail_not_found "List.assq: no pair has the key"

let rec remove_assq key = function
  | [] -> []
  | ((k, _) as pair) :: rest -> if k == key then rest else pair :: remove_assq key rest

let rec take n = function x :: rest when n > 0 -> x :: take (n - 1) rest | _ -> []
let rec drop n = function _ :: rest when n > 0 -> drop (n - 1) rest | list -> list
let rec take_while test = function x :: rest when test x -> x :: take_while test rest | _ -> []
let rec drop_while test = function x :: rest when test x -> drop_while test rest | list -> list
let rec to_seq list () = match list with [] -> Seq.Nil | x :: rest -> Seq.Cons (x, to_seq rest)
let rec of_seq s = match s () with Seq.Nil -> [] | Seq.Cons (x, s) -> x :: of_seq s
