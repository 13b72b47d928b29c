(* The same steps, by tail recursion. *)
(* flags: --max-memory 16M *)
(* needs-optimiser *)
(* expect: [-38.94020951695607] *)
let step k y = Array.mapi (fun i v -> v - (1e-5 * k.(i) * v)) y
let total rate =
  let k = Array.make 100 rate and start = Array.make 100 1.0 in
  let rec go n y = if n = 0 then y else go (n - 1) (step k y) in
  Array.sum (go 50000 start)
let main () = grad total 0.5
