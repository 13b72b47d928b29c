(* vectorise: vectorised *)
let input = Array.init 43 (fun i -> 1.0 + (float i / 8.0))
let n = Array.length input
let into fill = let b = Array.make n 0.0 in fill input b; b
let _for () = into (fun a b -> for i = 0 to n - 1 do b.(i) <- a.(i) * a.(i) done)
let _downto () = into (fun a b -> for i = n - 1 downto 0 do b.(i) <- a.(i) * a.(i) done)
let _from_one () = into (fun a b -> for i = 1 to n do b.(i - 1) <- a.(i - 1) * a.(i - 1) done)
let _while () = into (fun a b -> let i = ref 0 in while !i < n do b.(!i) <- a.(!i) * a.(!i); incr i done)
let _while_at_most () = into (fun a b -> let i = ref 0 in while !i <= n - 1 do b.(!i) <- a.(!i) * a.(!i); incr i done)
let _while_down () = into (fun a b -> let i = ref n in while !i > 0 do decr i; b.(!i) <- a.(!i) * a.(!i) done)
let _second_counter () = into (fun a b -> let j = ref 0 in for _ = 1 to n do b.(!j) <- a.(!j) * a.(!j); incr j done)
let _recursion () = into (fun a b -> let rec go i = if i <> Array.length a then (b.(i) <- a.(i) * a.(i); go (i + 1)) in go 0)
let _test_last () = into (fun a b -> let rec go i = b.(i) <- a.(i) * a.(i); if i < n - 1 then go (i + 1) in go 0)
let _match () = into (fun a b -> let rec go = function 0 -> () | i -> b.(i - 1) <- a.(i - 1) * a.(i - 1); go (i - 1) in go n)
let _iterate () = into (fun a b -> iterate (fun i -> if i >= n then Right () else (b.(i) <- a.(i) * a.(i); Left (i + 1))) 0)
let _iteri () = into (fun a b -> Array.iteri (fun i x -> b.(i) <- x * x) a)
let _map () = Array.map (fun x -> x * x) input
