(* fuse-sweeps: term by term *)
let ts = Array.init 30 (fun i -> float i / 20.0)
let n = Array.length ts
let term p t = sin (p.(0) * t) * p.(1)
let at loss = grad loss [| 0.5; 2.0 |]
let _sum () = at (fun p -> sum n (fun i -> term p ts.(i)))
let _fold () = at (fun p -> Array.fold_left (fun s t -> s + term p t) 0.0 ts)
let _downto () = at (fun p -> let s = ref 0.0 in for i = n - 1 downto 0 do s := !s - term p ts.(i) done; !s)
let _while () = at (fun p -> let s = ref 0.0 and t = ref 0.0 in while !t < 1.5 do s := term p !t + !s; t := !t + 0.05 done; !s)
let _recursion () = at (fun p -> let rec go i s = if i = n then s else go (i + 1) (s + term p ts.(i)) in go 0 0.0)
let _list () = at (fun p -> List.sum (List.map (term p) (Array.to_list ts)))
