(* An SIR epidemic, solved with adaptive steps. What share of the population has been infected
   after some days, and how does that depend on the rates of contact and recovery?

     mljit grad examples/sir.ml 0.3 0.1 365 --wrt contact,recovery *)

let tolerance = 1e-10

(* y + h * (c1 * k1 + c2 * k2 + ...) *)
let advance y h terms =
  Array.mapi (fun i yi -> List.fold_left (fun total (c, k) -> total + (h * c * k.(i))) yi terms) y

(* One step of Bogacki and Shampine's method: a third-order estimate, and how far a
   second-order one is from it. *)
let step slope y h =
  let k1 = slope y in
  let k2 = slope (advance y h [ (0.5, k1) ]) in
  let k3 = slope (advance y h [ (0.75, k2) ]) in
  let fine = advance y h [ (2.0 / 9.0, k1); (1.0 / 3.0, k2); (4.0 / 9.0, k3) ] in
  let rough = advance y h [ (7.0 / 24.0, k1); (0.25, k2); (1.0 / 3.0, k3); (0.125, slope fine) ] in
  (* The choice of steps is no part of the model, so it is kept out of the derivative. *)
  let gap = stop_gradient (Array.map2 ( - ) fine rough) in
  (fine, sqrt (Array.dot gap gap))

let solve slope start duration =
  let rec go y t h =
    let is_last = t + h >= stop_gradient duration in
    let next, error = step slope y (if is_last then duration - t else h) in
    let resized = h * min 4.0 (max 0.2 (0.9 * cbrt (tolerance / (error + 1e-300)))) in
    if error > tolerance then go y t resized
    else if is_last then next
    else go next (t + h) resized
  in
  go start 0.0 0.1

(* The state is the shares that are susceptible, infectious and recovered. *)
let epidemic contact recovery y =
  let infections = contact * y.(0) * y.(1) and recoveries = recovery * y.(1) in
  [| -.infections; infections - recoveries; recoveries |]

let main contact recovery days =
  let y = solve (epidemic contact recovery) [| 0.999; 0.001; 0.0 |] days in
  1.0 - y.(0)
