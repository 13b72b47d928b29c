(* A drug taken by mouth passes from the gut into the blood, and is cleared from there. What is
   its concentration at the end of a course of doses, and how much does each of the patient's
   traits, and each dose, matter?

     mljit grad examples/pharmacokinetics.ml \
       '{ absorption = 1.1; clearance = 4.0; volume = 35.0 }' \
       '[{ milligrams = 200; hours = 8 }; { milligrams = 100; hours = 12 }]' *)

(* Per hour, litres per hour, and litres. *)
type patient = { absorption : real; clearance : real; volume : real }

(* A dose, and the wait that follows it. *)
type dose = { milligrams : real; hours : int }

(* The state is the milligrams in the gut and in the blood. *)
let flow patient _hour body =
  let absorbed = patient.absorption * body.(0) in
  [| -.absorbed; absorbed - (patient.clearance * body.(1) / patient.volume) |]

let take patient body dose =
  let start = [| body.(0) + dose.milligrams; body.(1) |] in
  (Ode.solve (flow patient) start [| 0.0; float dose.hours |]).(1)

let main patient doses =
  let body = List.fold_left (take patient) [| 0.0; 0.0 |] doses in
  body.(1) / patient.volume
