(* peel: peeled *)
let a = Array.init 20 float
let n = Array.length a
let _init () = Array.init n (fun i -> if i = 0 then 0.0 else a.(i) - a.(i - 1))
let _at_the_last () = Array.init n (fun i -> if i < n - 1 then a.(i + 1) - a.(i) else 0.0)
let _below_one () = Array.mapi (fun i x -> if i < 1 then 0.0 else x - a.(i - 1)) a
let _downto () = let b = Array.copy a in for i = n - 1 downto 0 do b.(i) <- (if i > 0 then a.(i - 1) else 0.0) done; b
let _while () = let b = Array.copy a and i = ref 0 in while !i < n do b.(!i) <- (if !i <> 0 then a.(!i - 1) else 0.0); incr i done; b
