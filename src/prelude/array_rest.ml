(* The rest of Array. *)

open Internal

let create = Array.make
let create_matrix = Array.make_matrix
let make_float = Array.create_float

let _find_from f n =
  let rec from i = if i = n then None else match f i with None -> from (i + 1) | found -> found in
  from 0

let find_mapi f a = _find_from (fun i -> f i (at a i)) (length a)
let find_map f a = find_mapi (fun _ x -> f x) a
let memq x a = Array.exists (fun y -> y == x) a
let find_index test a = find_mapi (fun i x -> if test x then Some i else None) a

let _exists2 name test a b =
  if length a <> length b then
    fail_shape (Printf.sprintf "%s: the lengths %d and %d differ" name (length a) (length b)) name;
  find_mapi (fun i x -> if test x (at b i) then Some () else None) a <> None

let exists2 test a b = _exists2 "Array.exists2" test a b
let for_all2 test a b = not (_exists2 "Array.for_all2" (fun x y -> not (test x y)) a b)
let mapi_inplace f a = for i = 0 to length a - 1 do a.(i) <- f i (at a i) done
let map_inplace f a = mapi_inplace (fun _ x -> f x) a

let fold_left_map f start a =
  let total = ref start in
  let mapped = Array.map (fun x -> let next, y = f !total x in total := next; y) a in
  (!total, mapped)

let shuffle ~rand a =
  for i = length a - 1 downto 1 do
    let j = rand (i + 1) in
    let last = at a i in
    a.(i) <- a.(j);
    a.(j) <- last
  done

let to_seq a = Seq.init (length a) (fun i -> at a i)
let to_seqi a = Seq.init (length a) (fun i -> (i, at a i))

let of_seq s =
  let rec listed s = match s () with Seq.Nil -> [] | Seq.Cons (x, s) -> x :: listed s in
  Array.of_list (listed s)
