(* Online learning: a model is fitted to an endless stream of measurements, one at a time, and
   none is kept. Memory stays the same however many it sees.

     mljit run examples/online_learning.ml 100000

   The simulated sensor follows y = 2 exp(-1.5 x) + 0.5, with noise. *)

type 'a stream = Stream of (unit -> 'a * 'a stream)

let next (Stream force) = force ()
let rec unfold step state = Stream (fun () -> let item, state = step state in (item, unfold step state))

let rec map_pairs f stream =
  Stream
    (fun () ->
      let a, stream = next stream in
      let b, stream = next stream in
      (f a b, map_pairs f stream))

(* Pseudo-random numbers between 0 and 1. *)
let uniform seed = unfold (fun state -> (float state / 2147483647.0, state * 48271 mod 2147483647)) seed

type curve = { height : real; decay : real; level : real }

let predict curve x = (curve.height * exp (-.curve.decay * x)) + curve.level

let measurements =
  let truth = { height = 2.0; decay = 1.5; level = 0.5 } in
  map_pairs (fun u noise -> (3.0 * u, predict truth (3.0 * u) + (0.1 * (noise - 0.5)))) (uniform 2024)

(* One step of stochastic gradient descent on the squared error. *)
let learn rate curve (x, y) =
  let slope = grad (fun curve -> powi (predict curve x - y) 2) curve in
  {
    height = curve.height - (rate * slope.height);
    decay = curve.decay - (rate * slope.decay);
    level = curve.level - (rate * slope.level);
  }

(* An endless stream of ever better curves. *)
let estimates =
  unfold
    (fun (seen, curve, data) ->
      let measurement, data = next data in
      (curve, (seen + 1, learn (100.0 / float (seen + 1000)) curve measurement, data)))
    (0, { height = 1.0; decay = 1.0; level = 0.0 }, measurements)

let rec nth stream n =
  let item, rest = next stream in
  if n <= 0 then item else nth rest (n - 1)

let main count = nth estimates count
