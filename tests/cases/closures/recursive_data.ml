(* Types that recur through options, lists, arrays, tuples, mutable fields and each other, and long literals. *)
(* expect: [1001, -1, 10, 10, -1, 1, 7, 20, 40, 1, 2, 30, 11, 0, 3, -4, 0.5, -17.5, 18] *)
type chain = { item : int; next : chain option }
type rose = Rose of int * rose list
type bush = Bush of int * bush array
type even = Stop | Even of (int * odd) and odd = Odd of even * even option
type order = First of int | Second | Third of unit | Fourth
type node = { mutable action : node -> int; mutable peer : node option }
let rec length c = match c.next with None -> 1 | Some d -> 1 + length d
let rec chain n tail = if n = 0 then tail else chain (n - 1) { item = n; next = Some tail }
let rec roses (Rose (n, l)) = List.fold_left (fun t r -> t + roses r) n l
let rec bushes (Bush (n, a)) = Array.fold_left (fun t b -> t + bushes b) n a
let rec evens = function Stop -> 0 | Even (n, Odd (a, b)) -> n + evens a + (match b with None -> 0 | Some b -> evens b)
let digits () = [| 3; 1; 4; 1; 5; 9; 2; 6; 5; 3; 5; 8; 9; 7; 9; 3; 2; 3; 8; -4 |]
let halves = [ 0.5; 1.5; 2.5; 3.5; 4.5; 5.5; 6.5; 7.5; 8.5; 9.5; 10.5; 11.5; 12.5; 13.5; 14.5; 15.5; 16.5; -17.5 ]
let main () =
  let last = { item = 0; next = None } and leaf n = Bush (n, [||]) in
  let a = { action = (fun _ -> 1); peer = None } in
  let b = { action = (fun self -> match self.peer with Some p -> 10 + p.action p | None -> 0); peer = Some a } in
  let changed = digits () in
  changed.(0) <- 0;
  ( length (chain 1000 last), compare (chain 300_000 last) (chain 300_000 { last with item = 1 }),
    roses (Rose (1, [ Rose (2, [ Rose (3, []) ]); Rose (4, []) ])), bushes (Bush (1, [| leaf 2; Bush (3, [| leaf 4 |]) |])),
    compare (Bush (1, [| leaf 9 |])) (Bush (1, [| leaf 2; leaf 3 |])), compare [| leaf 1; leaf 3 |] [| leaf 1; leaf 2 |],
    evens (Even (1, Odd (Even (2, Odd (Stop, None)), Some (Even (4, Odd (Stop, Some Stop)))))),
    List.map (function First n -> n | Second -> 20 | Third () -> 30 | Fourth -> 40)
      (List.sort compare [ Third (); First 2; Fourth; First 1; Second ]),
    b.action b, changed.(0), (digits ()).(0), (digits ()).(19), List.hd halves, List.nth halves 17, List.length halves )
