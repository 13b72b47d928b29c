(* Values that reach themselves through closures, suspensions and mutable fields. OCaml passes these too. *)
(* expect: [1] *)
type stream = Cons of int * (unit -> stream)
type ring = { mutable previous : ring; item : int; mutable next : ring option }
type methods = { even : int -> bool; odd : int -> bool }

let rec first = Cons (1, fun () -> second) and pair = (first, second) and second = Cons (2, again) and again () = first
let rec sum n (Cons (x, rest)) = if n = 0 then 0 else x + sum (n - 1) (rest ())
let rec parity = { even = (fun n -> n = 0 || parity.odd (n - 1)); odd = (fun n -> n <> 0 && parity.even (n - 1)) }
let rec a = { previous = b; item = 1; next = Some b } and b = { next = Some a; item = 2; previous = a }
let rec loop = lazy (Lazy.force loop + 1)
let rec table = lazy (Array.init 60 (fun n -> lazy (if n < 2 then n else fib (n - 1) + fib (n - 2))))
and fib n = Lazy.force (Lazy.force table).(n)

let main () =
  assert (sum 5 (snd pair) = 8 && parity.odd 7 && fib 50 = 12586269025);
  assert (a.previous.previous == a && a.previous != a && (Option.get b.next).item = 1);
  assert (try Lazy.force loop = 0 with Lazy.Undefined -> true);
  1
