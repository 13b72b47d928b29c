(* Draws that are certain, and whole means, which are no kink in any mode. *)
(* flags: --kinks strict *)
(* expect: [0, 0, 7, 0, 0, true, 1, true] *)
let main () =
  let rng = Rng.make 3 in
  (Rng.poisson rng 0.0, Rng.binomial rng 7 0.0, Rng.binomial rng 7 1.0, Rng.binomial rng 0 0.5, Rng.int rng 1,
   Rng.bernoulli rng 1.0, Rng.categorical rng [| 0.0; 2.0 |], Rng.poisson rng 4.0 < 40)
