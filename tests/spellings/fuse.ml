(* fuse: fused *)
let a = Array.init 20 float
let squares () = Array.map (fun x -> x * x) a
let _fold () = Array.fold_left ( + ) 0.0 (Array.map (fun x -> x * x) a)
let _fold_right () = Array.fold_right ( + ) (Array.map (fun x -> x * x) a) 0.0
let _from_one () = let b = Array.map (fun x -> x * x) a and s = ref 0.0 in for i = 1 to Array.length b do s := !s + b.(i - 1) done; !s
let _while () = let b = Array.map (fun x -> x * x) a and s = ref 0.0 and i = ref 0 in while !i < Array.length b do s := !s + b.(!i); incr i done; !s
let _recursion () = let b = Array.map (fun x -> x * x) a in let rec go i s = if i = Array.length b then s else go (i + 1) (s + b.(i)) in go 0 0.0
