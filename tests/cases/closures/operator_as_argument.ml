(* One derivative operator, passed as a value, is used at several depths by the same function. *)
(* expect: [2.0, 2.0, 240.0, 240.0, 120.0, 32.0] *)
let nest d = d (fun x -> x * d (fun y -> x * y) 2.0) 1.0
let twice g x = g (g x)
let thrice g x = g (twice g x)
let fifth x = x * x * x * x * x
let rec repeat n f x = if n = 0 then x else repeat (n - 1) f (f x)
let main () =
  ( nest deriv, nest grad, twice twice deriv fifth 2.0, thrice deriv fifth 2.0,
    (fun (d, f) -> d (d f)) (deriv, thrice grad (fun x -> x * fifth x / 6.0)) 1.0,
    deriv (repeat 1 (deriv (fun y -> repeat 2 (fun z -> z * z) y / 1.5))) 2.0 )
