(* The present value of bonds, each expanded to a list of payments, as a function of the knots of
   a yield curve. *)

type knot = { month : int; rate : real }
type bond = { face : real; coupon : real; first : int; period : int; payments : int }
type payment = { due : int; amount : real }

let schedule { face; coupon; first; period; payments } =
  List.init payments (fun i ->
      let interest = face * coupon * float period / 12.0 in
      { due = first + (i * period); amount = (if i = payments - 1 then interest + face else interest) })

let rec rate_at due = function
  | a :: (b :: _ as rest) ->
      if due > b.month then rate_at due rest
      else a.rate + ((b.rate - a.rate) * float (due - a.month) / float (b.month - a.month))
  | [ last ] -> last.rate
  | [] -> invalid_arg "the curve has no knots"

let discounted curve { due; amount } = amount * exp (-.rate_at due curve * float due / 12.0)
let price curve bond = List.sum (List.map (discounted curve) (schedule bond))
let loss curve bonds = List.sum (List.map (price curve) bonds)
let gradient curve bonds = grad (fun curve -> loss curve bonds) curve

let inputs nudge =
  let source = Sample.source nudge in
  let knot month = { month; rate = Sample.between source 0.02 0.05 } in
  let bond _ =
    {
      face = Sample.between source 100.0 1000.0;
      coupon = Sample.between source 0.01 0.08;
      first = 1 + Sample.below source 6;
      period = 1 + Sample.below source 3;
      payments = 100 + Sample.below source 200;
    }
  in
  (List.map knot [ 0; 3; 6; 12; 24; 36; 60; 84; 120; 240; 360; 600 ], List.init 1000 bond)

let expected = 587535.546295
