(* The likelihood of aligned DNA as a function of the branch lengths of an evolutionary tree, by
   Felsenstein's pruning under the Jukes-Cantor model. *)

type tree = Species of int | Ancestor of (real * tree) * (real * tree)

(* A site has two bits for each species. *)
let base_of species site = (site lsr (2 * species)) land 3

(* For each base at the root, the probability of the bases seen at one site of the leaves. *)
let rec partials site = function
  | Species s -> Array.init 4 (fun base -> if base = base_of s site then 1.0 else 0.0)
  | Ancestor (left, right) -> Array.map2 ( * ) (along site left) (along site right)

and along site (length, tree) =
  let below = partials site tree and kept = exp (-4.0 / 3.0 * length) in
  let scrambled = (1.0 - kept) / 4.0 * Array.sum below in
  Array.map (fun p -> (kept * p) + scrambled) below

let loss tree sites = sum (Array.length sites) (fun i -> -.log (Array.sum (partials sites.(i) tree) / 4.0))
let gradient tree sites = grad (fun tree -> loss tree sites) tree

let inputs nudge =
  let source = Sample.source nudge and species = 30 in
  let rec grow first count =
    if count = 1 then Species first
    else
      let left = 1 + Sample.below source (count - 1) in
      let branch first count = (Sample.between source 0.05 0.5, grow first count) in
      Ancestor (branch first left, branch (first + left) (count - left))
  in
  let half () = Sample.below source (1 lsl species) in
  (grow 0 species, Array.init 2000 (fun _ -> (half () lsl species) lor half ()))

let expected = 95311.2343939
