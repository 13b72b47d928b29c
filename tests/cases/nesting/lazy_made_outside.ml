(* A suspension that is made outside a derivative and forced inside runs once, and stays fixed. *)
(* expect: [14.0, 3.0, 4.0, 12586269025.0, 5.0, 2.0, true, true] *)
type stream = Cons of real * stream Lazy.t

let rec from x = Cons (x, lazy (from (x + 1.0)))
let rec sum n (Cons (x, rest)) = if n = 0 then 0.0 else x + sum (n - 1) (Lazy.force rest)

let rec fibonacci n a b =
  if n = 0 then a else fibonacci (n - 1) b (lazy (Lazy.force a + Lazy.force b))

let main () =
  let table = lazy (Array.init 3 (fun i -> float (i + 1))) and naturals = from 0.0 and same = ref true in
  let bad = lazy (failwith "no") and cell = lazy (ref 2.0) and large = fibonacci 50 (lazy 0.0) (lazy 1.0) in
  let dot x = x * Array.dot (Lazy.force table) (Lazy.force table) in
  let mixed x = Lazy.force (if x > 0.0 then lazy (x * x) else large) + (x * !(Lazy.force cell)) in
  let a = grad dot 1.0 in
  let was_forced = Lazy.is_val table in
  ( a,
    deriv (fun x -> x * sum 3 naturals) 1.0,
    grad mixed 1.0,
    deriv (grad (fun x -> 0.5 * x * x * Lazy.force large)) 1.0,
    grad (fun x -> try Lazy.force bad with Failure _ -> 5.0 * x) 1.0,
    grad mixed (-1.0),
    was_forced,
    let fresh = lazy (ref 0) in
    grad (fun x -> if Lazy.force fresh == Lazy.force fresh then x else 0.0) 1.0 = 1.0 )
