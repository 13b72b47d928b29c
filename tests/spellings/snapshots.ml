(* snapshots: share one copy *)
(* memory: 3M *)
let n = 130
let entry s i j = if i = j then s * float n else s * sin (float (i + (2 * j)))
let rows eliminate =
  let determinant s = let a = Array.init n (fun i -> Array.init n (entry s i)) in eliminate a; sum n (fun i -> log a.(i).(i)) in
  grad determinant 2.0
let flat eliminate =
  let determinant s = let a = Array.init (n * n) (fun c -> entry s (c / n) (c mod n)) in eliminate a; sum n (fun i -> log a.((i * n) + i)) in
  grad determinant 2.0
let each_row subtract a = for k = 0 to n - 1 do for i = k + 1 to n - 1 do subtract a k i done done
let _rows () = rows (each_row (fun a k i -> let f = a.(i).(k) / a.(k).(k) in for j = k + 1 to n - 1 do a.(i).(j) <- a.(i).(j) - (f * a.(k).(j)) done))
let _shifted () = rows (each_row (fun a k i -> let f = a.(i).(k) / a.(k).(k) in for d = 1 to n - 1 - k do a.(i).(k + d) <- a.(i).(k + d) - (f * a.(k).(k + d)) done))
let _downto () = rows (each_row (fun a k i -> let r = a.(i) and p = a.(k) in let f = r.(k) / p.(k) in for j = n - 1 downto k + 1 do r.(j) <- r.(j) - (p.(j) * f) done))
let _while () = rows (each_row (fun a k i -> let f = a.(i).(k) / a.(k).(k) and j = ref (k + 1) in while !j < n do a.(i).(!j) <- a.(i).(!j) - (f * a.(k).(!j)); incr j done))
let _recursion () = rows (each_row (fun a k i -> let f = a.(i).(k) / a.(k).(k) in let rec go j = if j < n then (a.(i).(j) <- a.(i).(j) - (f * a.(k).(j)); go (j + 1)) in go (k + 1)))
let _iteri () = rows (each_row (fun a k i -> let f = a.(i).(k) / a.(k).(k) in Array.iteri (fun j p -> if j > k then a.(i).(j) <- a.(i).(j) - (f * p)) a.(k)))
let _factor_in_place () = rows (each_row (fun a k i -> a.(i).(k) <- a.(i).(k) / a.(k).(k); for j = k + 1 to n - 1 do a.(i).(j) <- a.(i).(j) - (a.(i).(k) * a.(k).(j)) done))
let _no_factor () = rows (each_row (fun a k i -> for j = n - 1 downto k + 1 do a.(i).(j) <- a.(i).(j) - (a.(i).(k) * a.(k).(j) / a.(k).(k)) done))
let _by_columns () = rows (each_row (fun a k j -> let f = a.(k).(j) / a.(k).(k) in for i = k + 1 to n - 1 do a.(i).(j) <- a.(i).(j) - (f * a.(i).(k)) done))
let _flat () = flat (each_row (fun a k i -> let f = a.((i * n) + k) / a.((k * n) + k) in for j = k + 1 to n - 1 do a.((i * n) + j) <- a.((i * n) + j) - (f * a.((k * n) + j)) done))
let _flat_by_columns () = flat (each_row (fun a k i -> let f = a.((k * n) + i) / a.((k * n) + k) in for j = k + 1 to n - 1 do a.((j * n) + i) <- a.((j * n) + i) - (f * a.((j * n) + k)) done))
