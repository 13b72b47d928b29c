(* Random numbers, from Steele, Lea and Flood's SplitMix64. A seed must always give the same draws. *)

open Internal

type t = { mutable _counter : int }

let _mix z =
  let z = (z lxor (z lsr 30)) * 0xBF58476D1CE4E5B9 in
  let z = (z lxor (z lsr 27)) * 0x94D049BB133111EB in
  z lxor (z lsr 31)

(* Draws of reals reach the field only through this, since `mljit diff` prints their source. *)
let bits rng =
  rng._counter <- rng._counter + 0x9E3779B97F4A7C15;
  _mix rng._counter

let make seed = { _counter = _mix seed }
let copy rng = { _counter = rng._counter }
let split rng = make (bits rng)

(* The middle of one of 2^52 equal cells, so never 0 or 1. *)
let uniform rng = (float (bits rng lsr 12) + 0.5) * 0x1p-52

let exponential rng = -log (uniform rng)
let normal rng = sqrt (2.0 * exponential rng) * cos (2.0 * pi * uniform rng)

(* The last, incomplete run of [bound] numbers is drawn again, or it would favour small results. *)
let rec int rng bound =
  require_argument (bound > 0) "Rng.int: the bound is {}, but must be positive" bound;
  let draw = bits rng lsr 1 in
  if draw - (draw mod bound) > max_int - (bound - 1) then int rng bound else draw mod bound

let shuffle rng a =
  for i = length a - 1 downto 1 do
    let j = int rng (i + 1) and last = at a i in
    a.(i) <- at a j;
    a.(j) <- last
  done

let _require_probability p =
  if exceeds 0.0 p || exceeds p 1.0 then failwith ("the probability " ^ string_of_float p ^ " is not between 0 and 1")

let bernoulli rng p =
  _require_probability p;
  exceeds p (uniform rng)

let categorical rng (weights : real array) =
  let total = Array.fold_left ( + ) 0.0 weights in
  require (exceeds total 0.0 && exceeds infinity total && not (Array.exists (fun w -> exceeds 0.0 w) weights))
    "Rng.categorical: the weights must not be negative, and must have a positive, finite sum" ();
  let draw = uniform rng in
  let rec find i below =
    let below = below + weights.(i) in
    if exceeds (below / total) draw then i else find (i + 1) below
  in
  find 0 0.0

(* Inverts a distribution on the counts, outwards from its mode, in about as many steps as its
   standard deviation. [ratio k] is the chance of k + 1 over that of k. *)
let rec _count rng mode log_chance ratio =
  let rec widen rest low low_chance high high_chance =
    if not (exceeds (low_chance + high_chance) 1e-30) then _count rng mode log_chance ratio
    else if exceeds low_chance high_chance then
      if exceeds low_chance rest then low
      else widen (rest - low_chance) (low - 1) (if low = 0 then 0.0 else low_chance / ratio (low - 1)) high high_chance
    else if exceeds high_chance rest then high
    else widen (rest - high_chance) low low_chance (high + 1) (high_chance * ratio high)
  in
  let chance = exp log_chance in
  widen (uniform rng) mode chance (mode + 1) (chance * ratio mode)

let _log_factorial k = lgamma (float (k + 1))

(* Any real that may be whole, without the kink that truncate has there under --kinks strict. *)
let _mode x = let whole = nearest x in truncate (if exceeds whole x then whole - 0.5 else whole + 0.5)

let poisson rng mean =
  let mean = fix mean in
  if exceeds 0.0 mean || exceeds mean 1e10 then
    failwith ("Rng.poisson: the mean " ^ string_of_float mean ^ " is not between 0 and 1e10");
  if exceeds mean 0.0 then
    let mode = _mode mean in
    _count rng mode ((float mode * log mean) - mean - _log_factorial mode) (fun k -> mean / float (k + 1))
  else 0

let binomial rng trials p =
  let p = fix p in
  _require_probability p;
  require (0 <= trials && trials <= 10_000_000_000) "Rng.binomial: {} trials is not between 0 and 1e10" trials;
  if not (exceeds p 0.0) then 0
  else if not (exceeds 1.0 p) then trials
  else
    let mode = min trials (_mode (float (trials + 1) * p)) in
    let ways = _log_factorial trials - _log_factorial mode - _log_factorial (trials - mode) in
    let log_chance = ways + (float mode * log p) + (float (trials - mode) * log1p (-p)) in
    _count rng mode log_chance (fun k -> float (trials - k) * p / (float (k + 1) * (1.0 - p)))
