(* Streams as variants and as records, some of whose closures grow at every step. *)
(* expect: [2, 3, 5, 7, 11, 13, 17, 19, 9, 32, 75, 144, 1024, 4, 97, 8, -8] *)
type 'a stream = Cons of 'a * (unit -> 'a stream)
type 'a cell = { head : 'a; tail : unit -> 'a cell }
let rec from n = Cons (n, fun () -> from (n + 1))
let rec map f (Cons (x, rest)) = Cons (f x, fun () -> map f (rest ()))
let rec filter p (Cons (x, rest)) = if p x then Cons (x, fun () -> filter p (rest ())) else filter p (rest ())
let rec sieve (Cons (p, rest)) = Cons (p, fun () -> sieve (filter (fun n -> n mod p <> 0) (rest ())))
let rec zip f (Cons (a, s)) (Cons (b, t)) = Cons (f a b, fun () -> zip f (s ()) (t ()))
let rec take n (Cons (x, rest)) = if n = 0 then [] else x :: take (n - 1) (rest ())
let rec doubling f = { head = f 0; tail = (fun () -> doubling (fun x -> f (f x))) }
let rec powers f = { head = f; tail = (fun () -> powers (fun x -> f (f x))) }
let rec nth n s = if n = 0 then s.head else nth (n - 1) (s.tail ())
let main () =
  ( take 8 (sieve (from 2)), take 4 (zip ( * ) (map succ (from 0)) (map (fun n -> n * n) (from 3))),
    nth 10 (doubling succ), (((doubling succ).tail ()).tail ()).head, nth 5 (powers (fun x -> x + 3)) 1,
    List.map (fun s -> nth 3 s) [ doubling succ; doubling pred ] )
