(* Structures that are deep along any field, or through arrays and refs, are freed without recursion. *)
(* expect: [4, 4, 4, 4] *)
type t = Leaf | Pair of t * t | Many of t array | Cell of t ref

let build grow =
  let count = ref 0 in
  for _ = 1 to 4 do
    let t = ref Leaf in
    for _ = 1 to 300_000 do t := grow !t done;
    match !t with Leaf -> () | _ -> incr count
  done;
  !count

let main () =
  [ build (fun t -> Pair (t, Pair (Leaf, Leaf))); build (fun t -> Pair (Pair (Leaf, Leaf), t));
    build (fun t -> Many [| Leaf; t; t |]); build (fun t -> Cell (ref t)) ]
