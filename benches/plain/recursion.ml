(* Recursion on integers, with no allocation. *)

let rec fibonacci n = if n < 2 then n else fibonacci (n - 1) + fibonacci (n - 2)

let rec takeuchi x y z =
  if y < x then takeuchi (takeuchi (x - 1) y z) (takeuchi (y - 1) z x) (takeuchi (z - 1) x y) else z

let rec ackermann m n =
  if m = 0 then n + 1 else if n = 0 then ackermann (m - 1) 1 else ackermann (m - 1) (ackermann m (n - 1))

let rec collatz steps n =
  if n = 1 then steps else collatz (steps + 1) (if n mod 2 = 0 then n / 2 else (3 * n) + 1)

let rec longest best n = if n = 0 then best else longest (max best (collatz 0 n)) (n - 1)

let () =
  Printf.printf "%d\n" (fibonacci 37);
  Printf.printf "%d\n" (takeuchi 32 22 12);
  Printf.printf "%d\n" (ackermann 3 9);
  Printf.printf "%d\n" (longest 0 300_000)
