(* An elimination in one flat array. *)
(* flags: --max-memory 48M *)
(* needs-optimiser *)
(* expect: [250.0] *)
let log_determinant n s =
  let a = Array.init (n * n) (fun c -> if c / n = c mod n then s * float n else s) in
  for k = 0 to n - 1 do
    for i = k + 1 to n - 1 do
      let factor = a.((i * n) + k) / a.((k * n) + k) in
      for j = k + 1 to n - 1 do a.((i * n) + j) <- a.((i * n) + j) - (factor * a.((k * n) + j)) done
    done
  done;
  sum n (fun i -> log a.((i * n) + i))
let main () = grad (log_determinant 500) 2.0
