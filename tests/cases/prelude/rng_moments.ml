(* Each distribution has its mean and variance, to within four standard errors of 20,000 draws. *)
(* expect: [true, true, true, true, true, true, true, true, true, true, true, true] *)
let count = 20_000

let has_moments mean variance draw =
  let rng = Rng.make 1 in
  let scores = Array.init count (fun _ -> (draw rng - mean) / sqrt variance) in
  let is_near target values =
    let errors = Array.map (fun x -> x - target) values in
    abs (Array.sum errors) < 4.0 * sqrt (Array.dot errors errors)
  in
  is_near 0.0 scores && is_near 1.0 (Array.map (fun z -> z * z) scores)

let place_of_first rng = let a = [| 1.0; 0.0; 0.0 |] in Rng.shuffle rng a; a.(1) + (2.0 * a.(2))

let main () =
  [ has_moments 0.5 (1.0 / 12.0) Rng.uniform;
    has_moments 0.0 1.0 Rng.normal;
    has_moments 1.0 1.0 Rng.exponential;
    has_moments 2.5 (35.0 / 12.0) (fun rng -> float (Rng.int rng 6));
    has_moments 3e18 3e36 (fun rng -> float (Rng.int rng 6_000_000_000_000_000_000));
    has_moments 0.3 0.21 (fun rng -> Bool.to_float (Rng.bernoulli rng 0.3));
    has_moments 1.5 0.75 (fun rng -> float (Rng.categorical rng [| 1.0; 0.0; 3.0; 0.0 |]));
    has_moments 0.2 0.2 (fun rng -> float (Rng.poisson rng 0.2));
    has_moments 3000.0 3000.0 (fun rng -> float (Rng.poisson rng 3000.0));
    has_moments 4.5 0.45 (fun rng -> float (Rng.binomial rng 5 0.9));
    has_moments 2500.0 1875.0 (fun rng -> float (Rng.binomial rng 10_000 0.25));
    has_moments 1.0 (2.0 / 3.0) place_of_first ]
