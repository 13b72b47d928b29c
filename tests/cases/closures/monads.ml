(* State, continuation and free monads, and lists encoded as their own folds. *)
(* expect: [5, 12, 21, 4, 2584, 1, 3, 7, 15, 15, 5050, 1, 2, 3, 2, 1] *)
module State = struct
  let return x s = (x, s)
  let ( >>= ) m f s = let (x, s) = m s in f x s
  let tick s = (s, s + 1)
  let rec traverse f = function
    | [] -> return []
    | x :: rest -> f x >>= fun y -> traverse f rest >>= fun ys -> return (y :: ys)
end
module Cont = struct
  let return x k = k x
  let ( >>= ) m f k = m (fun x -> f x k)
  let rec fib n = if n < 2 then return n else fib (n - 1) >>= fun a -> fib (n - 2) >>= fun b -> return (a + b)
end
type 'a program = Done of 'a | Ask of (int -> 'a program) | Say of int * (unit -> 'a program)
let rec bind m f =
  match m with
  | Done x -> f x
  | Ask k -> Ask (fun n -> bind (k n) f)
  | Say (n, k) -> Say (n, fun () -> bind (k ()) f)
let rec echo n total =
  if n = 0 then Done total
  else bind (Ask (fun x -> Done x)) (fun x -> bind (Say (x + total, fun () -> Done ())) (fun () -> echo (n - 1) (total + x)))
let rec drive next = function Done x -> [ x ] | Ask k -> drive (next * 2) (k next) | Say (n, k) -> n :: drive next (k ())
let nil _ z = z
let cons x rest f z = f x (rest f z)
let rec upto i n = if i > n then nil else cons i (upto (i + 1) n)
let main () =
  ( State.(traverse (fun x -> tick >>= fun n -> return (x * n)) [ 5; 6; 7 ] 1), Cont.fib 18 (fun x -> x),
    drive 1 (echo 4 0), upto 1 100 ( + ) 0, cons 1 (cons 2 nil) (fun x l -> x :: l) [],
    List.fold_right (fun x k l -> k (x :: l)) [ 1; 2; 3 ] (fun l -> l) [] )
