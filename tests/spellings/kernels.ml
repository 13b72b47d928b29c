(* vectorise: by a kernel *)
let n = 70
let x = Array.init n (fun i -> float (i mod 9))
let onto update = let y = Array.init (2 * n) float in update y; y
let _for () = onto (fun y -> for i = 0 to n - 1 do y.(i) <- y.(i) + (0.5 * x.(i)) done)
let _commuted () = onto (fun y -> for i = n - 1 downto 0 do y.(i) <- (x.(i) * 0.5) + y.(i) done)
let _while () = onto (fun y -> let i = ref 0 in while !i < n do y.(!i + 3) <- y.(!i + 3) - (0.5 * x.(!i)); incr i done)
let _within_one_array () = onto (fun y -> for i = 0 to n - 1 do y.(n + i) <- y.(n + i) + (0.5 * y.(i)) done)
let _overlapping () = onto (fun y -> let k = truncate x.(2) in for i = 0 to n - 1 do y.(k + i) <- y.(k + i) + (0.5 * y.(i)) done)
let _dot () = sum n (fun i -> x.(i) * x.(i))
let _dot_of_a_map () = Array.sum (Array.map2 ( * ) x x)
