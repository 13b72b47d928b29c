(* A long run of cheap steps is checkpointed. *)
(* flags: --max-memory 16M *)
(* needs-optimiser *)
(* expect: [-38.94020951695607] *)
let step k y = Array.mapi (fun i v -> v - (1e-5 * k.(i) * v)) y
let total rate =
  let k = Array.make 100 rate and start = Array.make 100 1.0 in
  let y = ref start in
  for _ = 1 to 50000 do y := step k !y done;
  Array.sum !y
let main () = grad total 0.5
