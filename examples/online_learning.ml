(* Online learning: a model is fitted to an endless stream of measurements, one at a time, and
   none is kept. Memory stays the same however many it sees.

     mljit run examples/online_learning.ml 100000

   The simulated sensor follows y = 2 exp(-1.5 x) + 0.5, with noise. *)

type 'a stream = Stream of (unit -> 'a * 'a stream)

let next (Stream force) = force ()
let rec unfold step state = Stream (fun () -> let item, state = step state in (item, unfold step state))

type curve = { height : real; decay : real; level : real }

let predict curve x = (curve.height * exp (-.curve.decay * x)) + curve.level

let measurements =
  let truth = { height = 2.0; decay = 1.5; level = 0.5 } in
  let measure rng =
    let x = 3.0 * Rng.uniform rng in
    ((x, predict truth x + (0.03 * Rng.normal rng)), rng)
  in
  unfold measure (Rng.make 2024)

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
