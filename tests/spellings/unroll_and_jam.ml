(* unroll-and-jam: unrolled and jammed *)
let c = Array.init 12 (fun j -> 1.0 / float (j + 1))
let ts = Array.init 23 (fun i -> float i / 20.0)
let n = Array.length ts
let horner t = Array.fold_left (fun y c -> (y * t) + c) 0.0 c
let rec by_recursion t j y = if j = Array.length c then y else by_recursion t (j + 1) ((y * t) + c.(j))
let _sum () = sum n (fun i -> horner ts.(i))
let _own_sum () = Array.fold_left (fun s t -> s + horner t) 0.0 ts
let _map () = Array.map horner ts
let _downto () = let s = ref 0.0 in for i = n - 1 downto 0 do s := !s + horner ts.(i) done; !s
let _while () = let s = ref 0.0 and i = ref 0 in while !i < n do s := !s + horner ts.(!i); incr i done; !s
let _inner_recursion () = sum n (fun i -> by_recursion ts.(i) 0 0.0)
