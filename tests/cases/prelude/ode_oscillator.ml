(* Ten turns of an oscillator, whose slope reuses one array, with tolerances of the user's choosing. *)
(* expect: [0.8414709848078965, 0.5403023058681398, 0.8414709848078965, 0.5403023058681398, 0] *)
let main () =
  let slope = [| 0.0; 0.0 |] in
  let spring _ y = slope.(0) <- y.(1); slope.(1) <- -y.(0); slope in
  let times = [| 0.0; 1.0 + (20.0 * pi) |] in
  ( (Ode.dormand_prince (1e-12, 1e-14) spring [| 0.0; 1.0 |] times).(1),
    (Ode.rk4 20_000 spring [| 0.0; 1.0 |] times).(1),
    Array.length (Ode.solve spring [| 0.0; 1.0 |] [||]) )
