(* Newton's method, used to place a planet on its orbit by solving Kepler's equation

     mean_anomaly = angle - eccentricity * sin angle

   The solver gets its slopes from [deriv], and can itself be differentiated:

     mljit grad examples/newton.ml 0.3 1.2 *)

let rec newton f x =
  let step = f x / deriv f x in
  if step * step < 1e-24 then x - step else newton f (x - step)

let main eccentricity mean_anomaly =
  newton (fun angle -> angle - (eccentricity * sin angle) - mean_anomaly) pi
