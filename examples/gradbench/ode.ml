(* The system y0' = x0, yi' = xi * y(i-1), from y = 0 at time 0 to time 2, in s steps of the
   classic Runge-Kutta method. The gradient is that of the last component. *)

let slope x y = Array.init (Array.length x) (fun i -> if i = 0 then x.(0) else x.(i) * y.(i - 1))

let runge_kutta slope h y =
  let ahead h k = Array.map2 (fun y k -> y + (h * k)) y k in
  let k1 = slope y in
  let k2 = slope (ahead (h / 2.0) k1) in
  let k3 = slope (ahead (h / 2.0) k2) in
  let k4 = slope (ahead h k3) in
  Array.mapi (fun i y -> y + (h / 6.0 * (k1.(i) + (2.0 * (k2.(i) + k3.(i))) + k4.(i)))) y

let primal x s =
  let h = 2.0 / float s in
  let y = ref (Array.make (Array.length x) 0.0) in
  for _step = 1 to s do
    y := runge_kutta (slope x) h !y
  done;
  !y

let gradient x s = grad (fun x -> (primal x s).(Array.length x - 1)) x
