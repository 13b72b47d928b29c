(* A list of particles that attract one another, rebuilt at each step. The loss is how far from the
   origin they end, as a function of how they start. *)

type particle = { mass : real; x : real; y : real; vx : real; vy : real }

let acceleration particles p =
  let add (ax, ay) other =
    let dx = other.x - p.x and dy = other.y - p.y in
    let square = (dx * dx) + (dy * dy) + 0.1 in
    let pull = other.mass / (square * sqrt square) in
    (ax + (pull * dx), ay + (pull * dy))
  in
  List.fold_left add (0.0, 0.0) particles

let step dt particles =
  let move p =
    let ax, ay = acceleration particles p in
    let vx = p.vx + (dt * ax) and vy = p.vy + (dt * ay) in
    { p with x = p.x + (dt * vx); y = p.y + (dt * vy); vx; vy }
  in
  List.map move particles

let rec loss particles steps =
  if steps = 0 then List.sum (List.map (fun p -> p.mass * ((p.x * p.x) + (p.y * p.y))) particles)
  else loss (step 0.005 particles) (steps - 1)

let gradient particles steps = grad (fun particles -> loss particles steps) particles

let inputs nudge =
  let source = Sample.source nudge in
  let number () = Sample.between source (-1.0) 1.0 in
  let particle _ =
    { mass = Sample.between source 0.01 0.03; x = number (); y = number (); vx = number (); vy = number () }
  in
  (List.init 64 particle, 200)

let expected = 1.45802886454
