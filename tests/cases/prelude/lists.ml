(* The List and Option functions, with the order of their effects and the stability of sorting. *)
(* expect: [4, 5, 1, 4, 1, 3, 0, 1, 2, 3, 1, 1, 2, 2, 0, 1, 8, 3, 20, 6, 2, 5, 2, 4, -2, 0, 0, 0, 2, 4, 5, 3, 1, 1, 1, 5, -4, -5, 10, -14, 170, 150, 4, 1, 1, 1, 2, 2, 1, 3, 0, 4, 1, 2, 3, 4, 0, 4, 1, 1, 1, 3, 2, 0, 2, 2, 1, 3, 4, 5, 1, 2, 3, 4, 1, 0, 1, 0, 1, 1, 1, 0, 1, -1, 2, 1, 2, 0, 1, 0, 6, 8, 6] *)
let bit b = if b then 1 else 0
let main () =
  let l = [ 3; 1; 4; 1; 5 ] and log = ref [] in
  let note x = log := x :: !log in
  let is_big x = x > 3 and pairs = [ (2, 0); (1, 1); (2, 2); (1, 3); (0, 4) ] in
  ignore (List.map note [ 1; 2 ]);
  ignore (List.init 2 note);
  List.iteri (fun i x -> note (i * x)) [ 5; 6 ];
  List.iter2 (fun x y -> note (x - y)) [ 9; 8 ] [ 1; 2 ];
  ( (List.nth l 2, List.rev_append l [ 0 ], List.flatten [ [ 1 ]; []; [ 2; 3 ] ], List.concat_map (fun x -> [ x; x ]) [ 1; 2 ]),
    (List.mapi ( * ) l, List.rev_map succ l, List.map2 ( - ) l (List.rev l), List.partition is_big l, List.filteri (fun i _ -> i > 2) l),
    (List.filter_map (fun x -> if is_big x then Some (-x) else None) l, List.fold_right ( - ) l 0, List.fold_left ( - ) 0 l),
    (List.fold_left2 (fun s x y -> s * x + y) 1 l l, List.fold_right2 (fun x y s -> s * x + y) l l 1, List.find is_big l),
    (List.assoc 1 pairs, List.remove_assoc 2 pairs, List.split (List.combine [ 1; 2 ] [ 3; 4 ])),
    (List.sort (fun (a, _) (b, _) -> compare a b) pairs, List.sort_uniq compare l, List.merge compare [ 1; 4 ] [ 2; 3 ]),
    List.map bit [ List.exists is_big l; List.for_all is_big l; List.mem 5 l; List.mem_assoc 7 pairs; List.assoc_opt 7 pairs = None;
                   List.nth_opt l 5 = None; List.for_all2 ( <= ) l l; List.equal ( = ) l [ 3 ]; Option.is_none (List.find_opt is_big []) ],
    (List.compare compare l [ 3; 2 ], Option.get (Option.bind (Option.map succ (Some 1)) Option.some)),
    List.rev !log )
