(* A slope that jumps at a time that varies: the steps taken would give a derivative of 0. *)
(* expect-undefined: kink 4 *)
let level duration =
  let slope t y = [| (if t < duration then 10.0 else 0.0) - (0.3 * y.(0)) |] in
  (Ode.solve slope [| 0.0 |] [| 0.0; 6.0 |]).(1).(0)

let main () = grad level 2.2
