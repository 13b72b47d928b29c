(* Suspensions run once, remember exceptions, and match as patterns. OCaml passes these too. *)
(* expect: [1] *)
type 'a cell = Nil | Cons of 'a * 'a cell lazy_t

let empty = lazy Nil
let rec from n = lazy (Cons (n, from (n + 1)))
let rec take n s = match n, s with 0, _ | _, lazy Nil -> [] | _, lazy (Cons (x, rest)) -> x :: take (n - 1) rest
let runs = ref 0
let ignored (lazy _) = ()

let main () =
  let once = lazy (incr runs; !runs) and bad = lazy (incr runs; raise Exit) in
  assert (not (Lazy.is_val once) && !runs = 0);
  ignored once;
  assert (Lazy.is_val once && Lazy.force once + Lazy.force (Lazy.map succ once) = 3);
  assert ((try Lazy.force bad with Exit -> 1) + (try Lazy.force bad with Exit -> 1) = 2 && !runs = 2);
  assert (take 3 (from 5) = [ 5; 6; 7 ] && take 2 (lazy (Cons ("a", empty))) = [ "a" ] && take 1 empty = ([] : int list));
  1
