(* unswitch: unswitched *)
let a = Array.init 20 float
let n = Array.length a and doubles = a.(1) > 0.0
let scale x = if doubles then x + x else x * x
let _map () = Array.map scale a
let _sum () = sum n (fun i -> scale a.(i))
let _downto () = let s = ref 0.0 in for i = n - 1 downto 0 do s := !s + scale a.(i) done; !s
let _recursion () = let rec go i s = if i >= n then s else go (i + 1) (s + scale a.(i)) in go 0 0.0
