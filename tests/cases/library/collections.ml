(* Sets and maps agree with sorted lists, and the other containers keep their orders. *)
(* expect: [true] *)
module S = Set.Make (Int)
module M = Map.Make (Int)
module H = Hashtbl.Make (struct type t = string let equal a b = String.lowercase_ascii a = String.lowercase_ascii b let hash = String.length end)

let () =
  for n = 0 to 40 do
    let a = List.init n (fun i -> i * i mod 37) and b = List.init (40 - n) (fun i -> i * 7 mod 41) in
    let s = S.of_list a and t = S.of_list b and sorted = List.sort_uniq compare in
    assert (S.elements (S.union s t) = sorted (a @ b));
    assert (S.elements (S.inter s t) = sorted (List.filter (fun x -> List.mem x b) a));
    assert (List.for_all (fun x -> S.add x s == s) a && S.remove 99 s == s && S.filter (fun _ -> true) s == s);
    assert (S.equal (S.diff s t) (List.fold_right S.remove b s));
    assert (List.of_seq (S.to_seq_from 9 s) = List.filter (fun x -> x >= 9) (sorted a));
    assert (List.of_seq (S.to_rev_seq t) = List.rev (sorted b))
  done

let () =
  let a = M.of_seq (List.to_seq [ (3, "c"); (1, "a") ]) and b = M.singleton 3 "x" |> M.add 5 "y" and seen = ref [] in
  assert (M.bindings (M.union (fun _ x y -> Some (x ^ y)) a b) = [ (1, "a"); (3, "cx"); (5, "y") ]);
  assert (M.bindings (M.merge (fun _ x y -> if x = None then y else None) a b) = [ (5, "y") ]);
  assert (M.add 1 (M.find 1 a) a == a && M.add 1 "z" a != a);
  ignore (M.mapi (fun key _ -> seen := key :: !seen) (M.add 2 "b" a));
  assert (!seen = [ 3; 2; 1 ] && M.find_first (fun key -> key > 1) a = (3, "c") && try M.find 2 a = "" with Not_found -> true)

let () =
  let table = H.create 1 in
  H.add table "a" 1; H.add table "A" 2; H.replace table "a" 3;
  assert (H.find_all table "A" = [ 3; 1 ] && H.length table = 2)

let () =
  let q = Queue.of_seq (List.to_seq [ 1; 2 ]) and r = Queue.create () and s = Stack.create () in
  Queue.add (Queue.pop q) q; Queue.add 0 r; Queue.transfer q r;
  Queue.iter (fun x -> Stack.push x s) r;
  assert (List.of_seq (Stack.to_seq s) = [ 1; 2; 0 ] && try Queue.peek q = 0 with Queue.Empty -> true)

let () = assert (List.partition_map (fun x -> if x > 1 then Either.Left x else Either.Right ()) [ 1; 2 ] = ([ 2 ], [ () ]))
let () = assert (Array.fold_left_map (fun total x -> (total + x, total)) 0 [| 1; 2 |] = (3, [| 0; 1 |]))
let main () = Result.fold ~ok:(fun _ -> false) ~error:Fun.id (Option.to_result ~none:true None)
