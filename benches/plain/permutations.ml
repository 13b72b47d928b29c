(* Builds and drops every permutation of a list, many times over. The lists share their tails. *)

let rec insertions x = function
  | [] -> [ [ x ] ]
  | y :: rest as whole -> (x :: whole) :: List.map (fun tail -> y :: tail) (insertions x rest)

let rec permutations = function
  | [] -> [ [] ]
  | x :: rest -> List.concat_map (insertions x) (permutations rest)

let hash = List.fold_left (fun hash x -> ((hash * 3) + x) land 1023) 0

let () =
  let total = ref 0 in
  for round = 1 to 40 do
    let all = permutations (List.init 8 (fun i -> round + i)) in
    total := List.fold_left (fun total order -> total + hash order) !total all
  done;
  Printf.printf "%d\n" !total
