(* The prelude's solvers and draws, which have private parts. *)
(* call: [2.0] *)
(* call: [0.01] *)
let main p =
  let rng = Rng.make 1 and matrix = [| [| p; 1.0 |]; [| 1.0; 9.0 |] |] in
  let decay = Ode.rk4 8 (fun _ y -> [| -p * y.(0) |]) [| 1.0 |] [| 0.0; 1.0 |] in
  (Matrix.solve matrix [| p; 1.0 |], Matrix.log_det matrix, Matrix.cholesky matrix, decay, p * Rng.normal rng)
