(* The whole map runs before the fold, so its failure at the last item comes before the fold's at the first. *)
(* expect-undefined: domain 3 *)
let roots l = List.map (fun x -> sqrt x) l
let main () = List.fold_left (fun s x -> s + log x) 0.0 (roots (List.init 3 (fun i -> float (i * (1 - i)))))
