(* Closures kept in refs, globals, records, arrays and options, and read back through aliases. *)
(* expect: [1, 8, 54, 4, 118, 117, 104, 10, 10, 69, 10, 9, 36, 144, 900] *)
type account = { mutable rule : int -> int; name : string; history : (int -> int) list ref }
type shape = { area : unit -> int; scale : int -> shape }
let offset = List.length [ 1; 2; 3 ]
let add k x = x + k + offset
let add_ten = add 10
let hook = ref None
let (double, table) = ((fun x -> 2 * x), [| add_ten; succ; (fun x -> x * offset) |])
let fire x = match !hook with None -> x | Some f -> f x
let rec square s = { area = (fun () -> s * s); scale = (fun k -> square (s * k)) }
let rec box w h = { area = (fun () -> w * h); scale = (fun k -> if w = h then square (w * k) else box (w * k) h) }
let main () =
  let before = fire 1 in
  hook := Some double;
  let a = { rule = add 1; name = "a"; history = ref [] } in
  let alias = a and copy = { a with name = "b" } in
  for i = 0 to 2 do
    a.history := a.rule :: !(a.history);
    let old = alias.rule in
    alias.rule <- (fun x -> table.(i) (old x))
  done;
  let grid = Array.make_matrix 2 2 double in
  grid.(1).(0) <- a.rule;
  let unset : (int -> int) array = [||] in
  ( before, fire 4, a.rule 0, copy.rule 0, List.map (fun f -> f 100) !(copy.history),
    Array.map (Array.map (fun f -> f 5)) grid, Array.fold_left (fun x f -> f x) 9 unset,
    List.map (fun s -> ((s.scale 2).scale 3).area ()) [ square 1; box 2 4; box 5 5 ] )
