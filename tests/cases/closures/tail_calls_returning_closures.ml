(* Millions of tail calls whose results are closures, or tuples of them, of differing shapes. *)
(* expect: [2, 30, 2, 12500002500000, -1, 42] *)
let rec ping n k = if n = 0 then fun x -> x + k else pong (n - 1) (k + 1)
and pong n k = if n = 0 then succ else if n mod 2 = 0 then ping (n - 1) k else pong (n - 1) (k + 2)
let rec left n = if n = 0 then (succ, 1) else right (n - 1)
and right n = if n = 0 then ((fun x -> x * 3), 2) else if n = 1 then (pred, 3) else left (n - 1)
let rec curried n = let m = n - 1 in fun total -> if n = 0 then total else curried m (total + n)
let rec swap n f g = if n = 0 then f else swap (n - 1) g f
let bounce = ref (fun _ -> succ)
let main () =
  bounce := (fun n -> if n = 0 then fun x -> x * 7 else !bounce (n - 1));
  let (f, tag) = left 5_000_001 in
  (ping 5_000_000 0 1, f 10, tag, curried 5_000_000 0, swap 5_000_001 succ pred 0, !bounce 5_000_000 6)
