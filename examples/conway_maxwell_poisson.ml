(* The Conway-Maxwell-Poisson distribution, for counts that are more or less spread out than
   Poisson's:

     P(k) = rate^k / (k!)^dispersion / Z

   Z is an infinite series with no closed form, so it is summed until its tail is negligible.

     mljit grad examples/conway_maxwell_poisson.ml 3.0 1.4 2
     mljit run examples/conway_maxwell_poisson.ml --entry fit '[2; 3; 3; 4; 2; 3; 5; 1; 3; 4]' *)

let log_weight rate dispersion k = (float k * log rate) - (dispersion * lgamma (float (k + 1)))

(* The terms rise to one peak and then fall, so the first tiny one is in the tail. *)
let log_normaliser rate dispersion =
  iterate
    (fun (k, total) ->
      let term = exp (log_weight rate dispersion k) in
      if term < 1e-17 * total then Right (log total) else Left (k + 1, total + term))
    (1, 1.0)

let log_density rate dispersion k = log_weight rate dispersion k - log_normaliser rate dispersion

(* The rate and dispersion under which [counts] are likeliest, which is where the gradient is zero. *)
let fit counts =
  let likelihood v = List.sum (List.map (log_density (exp v.(0)) v.(1)) counts) in
  let best = Solve.newton_vec (grad likelihood) [| 1.0; 1.0 |] in
  (exp best.(0), best.(1))

let main rate dispersion k = exp (log_density rate dispersion k)
