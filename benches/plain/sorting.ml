(* Merge sort on lists and quicksort on arrays, each given its order as a function. *)

let rec halve left right = function [] -> (left, right) | x :: rest -> halve (x :: right) left rest

let rec merge before merged a b =
  match (a, b) with
  | [], rest | rest, [] -> List.rev_append merged rest
  | x :: xs, y :: ys ->
      if before y x then merge before (y :: merged) a ys else merge before (x :: merged) xs b

let rec merge_sort before = function
  | ([] | [ _ ]) as sorted -> sorted
  | items ->
      let left, right = halve [] [] items in
      merge before [] (merge_sort before left) (merge_sort before right)

let rec quicksort before a low high =
  if low < high then begin
    let pivot = a.((low + high) / 2) and i = ref low and j = ref high in
    while !i <= !j do
      while before a.(!i) pivot do incr i done;
      while before pivot a.(!j) do decr j done;
      if !i <= !j then begin
        let item = a.(!i) in
        a.(!i) <- a.(!j);
        a.(!j) <- item;
        incr i;
        decr j
      end
    done;
    quicksort before a low !j;
    quicksort before a !i high
  end

let seed = ref 1

let random _ =
  seed := !seed * 48271 mod 2147483647;
  !seed

let digest hash x = ((hash * 31) + x) mod 1_000_000_007
let less (a : int) b = a < b

let () =
  let hash = ref 0 in
  for _ = 1 to 40 do
    hash := List.fold_left digest !hash (merge_sort less (Array.to_list (Array.init 20_000 random)))
  done;
  Printf.printf "merge sort: %d\n" !hash;
  let a = Array.init 1_000_000 random in
  quicksort less a 0 (Array.length a - 1);
  Printf.printf "quicksort: %d\n" (Array.fold_left digest 0 a)
