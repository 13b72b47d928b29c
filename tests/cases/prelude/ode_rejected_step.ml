(* Steps that overflow where the slope switches on are rejected, and leave no NaN in the gradient. *)
(* tolerance: 1e-4 *)
(* expect: [1.0, 1.0] *)
let ending (y0, k) =
  (Ode.solve (fun t y -> [| if t > 1.0 then -k * powi y.(0) 3 else 0.0 |]) [| y0 |] [| 0.0; 2.0 |]).(1).(0)

let main () =
  let by_start, by_rate = grad ending (10.0, 1e3) and scale = 200001.0 ** 1.5 in
  (by_start * scale, by_rate * scale / -1e3)
