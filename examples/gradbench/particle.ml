(* Steers a charged particle to the origin by moving one of two fixed charges, from a first guess
   w. The force is a gradient, and the descent differentiates the whole flight. In the name of a
   function, the first letter is the descent's mode and the second is the force's. *)

open Descent

let potential w position =
  let from x y =
    let dx = position.(0) - x and dy = position.(1) - y in
    1.0 / sqrt ((dx * dx) + (dy * dy))
  in
  from 10.0 (10.0 - w) + from 10.0 0.0

(* The square of where the particle crosses the x axis, by Euler's method. *)
let miss gradient w =
  let ahead dt = Array.map2 (fun value rate -> value + (dt * rate)) in
  let rec fly position velocity =
    let next = ahead 0.1 position velocity in
    if next.(1) > 0.0 then fly next (ahead (-0.1) velocity (gradient (potential w) position))
    else
      let x = position.(0) - (velocity.(0) * position.(1) / velocity.(1)) in
      x * x
  in
  fly [| 0.0; 8.0 |] [| 0.75; 0.0 |]

let steer outer inner w = (argmin outer (fun w -> miss inner w.(0)) [| w |]).(0)
let ff w = steer forward forward w
let fr w = steer forward reverse w
let rf w = steer reverse forward w
let rr w = steer reverse reverse w
