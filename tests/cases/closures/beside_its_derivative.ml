(* A function chosen at run time may sit beside its own derivative in a list, an array, a ref or a branch. *)
(* expect: [8.0, 12.0, 12.0, 12.0, 8.0, 8.0, 12.0, 12.0, 8.0, 12.0] *)
let rec power n = if n = 0 then fun _ -> 1.0 else let lower = power (n - 1) in fun x -> x * lower x
let order n f = match n with 0 -> f | 1 -> deriv f | _ -> grad (deriv f)
let main () =
  let f = power 3 in
  let table = Array.make 2 f and current = ref f in
  table.(0) <- grad f;
  let before = !current 2.0 in
  current := deriv f;
  ( List.map (fun g -> g 2.0) [ f; deriv f; deriv (deriv f) ], Array.map (fun g -> g 2.0) table,
    List.init 3 (fun n -> order n f 2.0), before, !current 2.0 )
