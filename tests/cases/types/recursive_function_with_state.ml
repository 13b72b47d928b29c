(* A recursive function may make its own state first, and does so once. *)
(* expect: [23416728348467685, 1] *)
let made = ref 0
let rec fib =
  let table = Array.make 81 0 in
  incr made;
  fun n ->
    if n >= 2 && table.(n) = 0 then table.(n) <- step n;
    if n < 2 then n else table.(n)
and step n = fib (n - 1) + fib (n - 2)
let main () = let f = fib 80 in (f, !made)
