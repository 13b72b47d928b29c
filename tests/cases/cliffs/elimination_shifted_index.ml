(* An elimination keeps n² values and not n³, however its index is written. *)
(* flags: --max-memory 48M *)
(* needs-optimiser *)
(* expect: [250.0] *)
let log_determinant n s =
  let a = Array.init n (fun i -> Array.init n (fun j -> if i = j then s * float n else s)) in
  for k = 0 to n - 1 do
    for i = k + 1 to n - 1 do
      let factor = a.(i).(k) / a.(k).(k) in
      for d = 1 to n - 1 - k do let j = k + d in a.(i).(j) <- a.(i).(j) - (factor * a.(k).(j)) done
    done
  done;
  sum n (fun i -> log a.(i).(i))
let main () = grad (log_determinant 500) 2.0
