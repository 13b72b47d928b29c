(* Branches that yield different closures, alone, inside tuples and records, or beside a failure. *)
(* expect: [11, 17, 119, 1, 11, 9, 1, 192, 0, -1] *)
type ops = { apply : int -> int -> int; unit_ : int; describe : unit -> int }
type void = |
let absurd (v : void) : int -> int = match v with _ -> .
let choose n a =
  match n with
  | 0 -> succ
  | 1 -> ( + ) a
  | 2 -> let b = a * a in fun x -> x * a + b
  | 3 -> failwith "three"
  | _ -> assert false
let pair c = if c then (succ, (pred, 1)) else (succ, (( * ) 5, 2))
let ops c =
  let describe () = if c then 1 else 0 in
  if c then { apply = ( + ); unit_ = 0; describe } else { apply = (fun a -> let k = a * 2 in fun b -> k * b); unit_ = 1; describe }
let either = function Left f -> f | Right v -> absurd v
let main () =
  ( List.init 3 (fun n -> choose n 7 10),
    List.map (fun c -> let (f, (g, x)) = pair c in f (g x)) [ true; false ],
    List.map (fun c -> let o = ops c in (List.fold_left o.apply o.unit_ [ 2; 3; 4 ], o.describe ())) [ true; false ],
    either (Left pred) 0 )
