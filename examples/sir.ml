(* An SIR epidemic, solved with adaptive steps. What share of the population has been infected
   after some days, and how does that depend on the rates of contact and recovery?

     mljit grad examples/sir.ml 0.3 0.1 365 --wrt contact,recovery *)

(* The state is the shares that are susceptible, infectious and recovered. *)
let epidemic contact recovery _day y =
  let infections = contact * y.(0) * y.(1) and recoveries = recovery * y.(1) in
  [| -.infections; infections - recoveries; recoveries |]

let main contact recovery days =
  let states = Ode.solve (epidemic contact recovery) [| 0.999; 0.001; 0.0 |] [| 0.0; days |] in
  1.0 - states.(1).(0)
