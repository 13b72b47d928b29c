(* hoist: made once *)
let m = Array.make_matrix 3 40 1.5
let k = truncate m.(0).(0) and n = truncate (m.(0).(0) * 10.0)
let _for () = let s = ref 0.0 in for j = 0 to n - 1 do s := !s + m.(k).(j) done; !s
let _downto () = let s = ref 0.0 in for j = n downto 1 do s := !s + m.(k).(j - 1) done; !s
let _backwards () = let s = ref 0.0 in for j = 0 to n do s := !s + m.(k).(n - j) done; !s
let _strided () = let s = ref 0.0 in for j = 0 to n do s := !s + m.(k).((2 * j) + 1) done; !s
let _while_by_two () = let s = ref 0.0 and j = ref 0 in while !j < n do s := !s + m.(k).(!j); j := !j + 2 done; !s
let _recursion () = let rec go j s = if j > n then s else go (j + 1) (s + m.(k).(j)) in go 0 0.0
