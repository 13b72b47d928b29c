(* Pseudo-random inputs for the programs beside this one.

   Each program defines `inputs nudge`, which is a point and some data; `loss point data`; and
   `gradient point data`. Every real of the inputs moves by a random multiple of nudge, so that the
   gradient can be checked against finite differences. `expected` is the loss with no nudge. *)

type source = { nudge : real; mutable seed : int }

let source nudge = { nudge; seed = 20_240_229 }

let below source n =
  source.seed <- source.seed * 48271 mod 2147483647;
  source.seed mod n

let between source low high =
  let fraction () = float (below source 1_000_003) / 1_000_003.0 in
  let place = fraction () in
  low + ((high - low) * (place + (source.nudge * (fraction () - 0.5))))

let vector source n bound = Array.init n (fun _ -> between source (-.bound) bound)
let matrix source rows columns bound = Array.init rows (fun _ -> vector source columns bound)
