(* The first part of OCaml's Array, and a few functions on numbers. *)

open Internal

type 'a t = 'a array

let length = length
external get : 'a array -> int -> 'a = "%get"
external set : 'a array -> int -> 'a -> unit = "%set"
let unsafe_get = get
let unsafe_set = set

(* Making arrays *)

let _tabulate n element =
  let result = allocate n in
  for i = 0 to n - 1 do
    initialise result i (element i)
  done;
  result

let _is_range a start count = start >= 0 && count >= 0 && start <= length a - count

let init n element =
  require_index (n >= 0) "Array.init: the size {} is negative" n;
  _tabulate n element

let make n x =
  require_index (n >= 0) "Array.make: the size {} is negative" n;
  _tabulate n (fun _ -> x)

let create_float n = make n 0.0

let make_matrix rows columns x =
  require_index (rows >= 0 && columns >= 0) "Array.make_matrix: {} by {} has a negative size|Array.make" (rows, columns);
  _tabulate rows (fun _ -> _tabulate columns (fun _ -> x))

let init_matrix rows columns element = init rows (fun i -> init columns (fun j -> element i j))
let copy a = _tabulate (length a) (fun i -> at a i)

let sub a start count =
  require_index (_is_range a start count)
    "Array.sub: {} elements from index {} are not within an array of length {}" (count, start, length a);
  _tabulate count (fun i -> at a (start + i))

let _initialise_from result start a =
  for i = 0 to length a - 1 do
    initialise result (start + i) (at a i)
  done

let append a b =
  let result = allocate (length a + length b) in
  _initialise_from result 0 a;
  _initialise_from result (length a) b;
  result

let concat arrays =
  let rec count n = function [] -> n | a :: rest -> count (n + length a) rest in
  let result = allocate (count 0 arrays) in
  let rec place start = function
    | [] -> result
    | a :: rest -> _initialise_from result start a; place (start + length a) rest
  in
  place 0 arrays

let of_list list =
  let rec count n = function [] -> n | _ :: rest -> count (n + 1) rest in
  let result = allocate (count 0 list) in
  let rec place i = function
    | [] -> result
    | x :: rest -> initialise result i x; place (i + 1) rest
  in
  place 0 list

(* Traversals *)

let map f a = _tabulate (length a) (fun i -> f (at a i))
let mapi f a = _tabulate (length a) (fun i -> f i (at a i))

let map2 f a b =
  require_shape (length a = length b)
    "Array.map2: the lengths {} and {} differ|Array.map2: arrays must have the same length" (length a, length b);
  _tabulate (length a) (fun i -> f (at a i) (at b i))

let iter (f : 'a -> unit) a = for i = 0 to length a - 1 do f (at a i) done
let iteri (f : int -> 'a -> unit) a = for i = 0 to length a - 1 do f i (at a i) done

let iter2 (f : 'a -> 'b -> unit) a b =
  require_shape (length a = length b)
    "Array.iter2: the lengths {} and {} differ|Array.iter2: arrays must have the same length" (length a, length b);
  for i = 0 to length a - 1 do f (at a i) (at b i) done

let fold_left f start a =
  let result = ref start in
  for i = 0 to length a - 1 do result := f !result (at a i) done;
  !result

let fold_right f a start =
  let result = ref start in
  for i = length a - 1 downto 0 do result := f (at a i) !result done;
  !result

let to_list a = fold_right (fun x rest -> x :: rest) a []
let split pairs = (map fst pairs, map snd pairs)
let combine a b = map2 (fun x y -> (x, y)) a b

let exists test a =
  let rec from i = i < length a && (test (at a i) || from (i + 1)) in
  from 0

let for_all test a = not (exists (fun x -> not (test x)) a)
let mem x a = exists (fun y -> y = x) a

let find_opt test a =
  let rec from i =
    if i = length a then None else let x = at a i in if test x then Some x else from (i + 1)
  in
  from 0

(* Writing *)

let fill a start count x =
  require_index (_is_range a start count)
    "Array.fill: {} elements from index {} are not within an array of length {}" (count, start, length a);
  for i = start to start + count - 1 do a.(i) <- x done

let blit source from target start count =
  require_index (_is_range source from count)
    "Array.blit: {} elements from index {} are not within a source of length {}" (count, from, length source);
  require_index (_is_range target start count)
    "Array.blit: {} elements from index {} are not within a target of length {}" (count, start, length target);
  (* The two may be one array, so each element is read before it could be overwritten. *)
  if start <= from then for i = 0 to count - 1 do target.(start + i) <- at source (from + i) done
  else for i = count - 1 downto 0 do target.(start + i) <- at source (from + i) done

let stable_sort order a =
  (* Sorts the range from low up to high into target. Both arrays start with the same elements there. *)
  let rec sort_into target source low high =
    if high - low > 1 then begin
      let middle = low + ((high - low) / 2) in
      sort_into source target low middle;
      sort_into source target middle high;
      let left = ref low and right = ref middle in
      for i = low to high - 1 do
        if !right = high || (!left < middle && order (at source !left) (at source !right) <= 0)
        then (target.(i) <- at source !left; incr left)
        else (target.(i) <- at source !right; incr right)
      done
    end
  in
  sort_into a (copy a) 0 (length a)

let sort = stable_sort
let fast_sort = stable_sort

(* Numbers *)

let sum a = fold_left accumulate (zero ()) a

let dot a b =
  require_shape (length a = length b) "Array.dot: the lengths {} and {} differ" (length a, length b);
  let total = ref (zero ()) in
  for i = 0 to length a - 1 do total := accumulate !total (at a i * at b i) done;
  !total

external _fixed : 'data -> 'data = "%stop_gradient"

(* The first element that no other beats. Only a tie for first place is a kink, so only that meets
   an ordinary comparison. *)
let _extreme beats a =
  let best = ref 0 and rival = ref 0 and leader = ref (_fixed (at a 0)) in
  for i = 1 to length a - 1 do
    let x = _fixed (at a i) in
    if not (beats !leader x) then if beats x !leader then (best := i; leader := x) else rival := i
  done;
  if !rival > !best then ignore (at a !best = at a !rival);
  at a !best

let max a =
  require_index (length a > 0) "Array.max: the array is empty" ();
  _extreme exceeds a

let min a =
  require_index (length a > 0) "Array.min: the array is empty" ();
  _extreme (fun x y -> exceeds y x) a
