(* Fixed points and self-application through types that recur to the left of an arrow. *)
(* expect: [3628800, 4500001500000, 7, 16, 6765] *)
type 'a fix = Roll of ('a fix -> 'a)
type value = Int of int | Fun of (value -> value)
type self = { run : self -> int -> int }
let unroll (Roll f) = f
let y f = (fun x a -> f (unroll x x) a) (Roll (fun x a -> f (unroll x x) a))
let ( $ ) f x = match f with Fun g -> g x | Int _ -> failwith "not a function"
let int_of = function Int n -> n | Fun _ -> failwith "not an int"
let main () =
  let fact = y (fun again n -> if n = 0 then 1 else n * again (n - 1)) in
  let count = y (fun again (n, total) -> if n = 0 then total else again (n - 1, total + n)) in
  let s = Fun (fun f -> Fun (fun g -> Fun (fun x -> f $ x $ (g $ x)))) and k = Fun (fun x -> Fun (fun _ -> x)) in
  let two = Fun (fun f -> Fun (fun x -> f $ (f $ x))) and next = Fun (fun n -> Int (int_of n + 1)) in
  let fib = { run = (fun self n -> if n < 2 then n else self.run self (n - 1) + self.run self (n - 2)) } in
  (fact 10, count (3_000_000, 0), int_of (s $ k $ k $ Int 7), int_of (two $ two $ two $ next $ Int 0), fib.run fib 20)
