(* A trial overshoots zero. With a slope there, as the manual advises, it is rejected. *)
(* tolerance: 1e-6 *)
(* expect: [0.0014792899408284, -0.0028447883477469] *)
let left k =
  let slope t y = [| -.k * sigmoid (10.0 * (t - 50.0)) * (if y.(0) > 0.0 then y.(0) ** 1.5 else 0.0) |] in
  (Ode.solve slope [| 1.0 |] [| 0.0; 100.0 |]).(1).(0)

let main () = (left 1.0, grad left 1.0)
