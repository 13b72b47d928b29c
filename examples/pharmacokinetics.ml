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

(* Milligrams in each compartment. *)
type body = { gut : real; blood : real }

let flow patient body =
  let absorbed = patient.absorption * body.gut in
  { gut = -.absorbed; blood = absorbed - (patient.clearance * body.blood / patient.volume) }

let add body h rate = { gut = body.gut + (h * rate.gut); blood = body.blood + (h * rate.blood) }

let runge_kutta flow h body =
  let k1 = flow body in
  let k2 = flow (add body (h / 2.0) k1) in
  let k3 = flow (add body (h / 2.0) k2) in
  let k4 = flow (add body h k3) in
  add body (h / 6.0) (add (add (add k1 2.0 k2) 2.0 k3) 1.0 k4)

let take patient body dose =
  let body = ref { body with gut = body.gut + dose.milligrams } in
  for _minute = 1 to 60 * dose.hours do
    body := runge_kutta (flow patient) (1.0 / 60.0) !body
  done;
  !body

let main patient doses =
  let body = List.fold_left (take patient) { gut = 0.0; blood = 0.0 } doses in
  body.blood / patient.volume
