(* Linear least squares: how badly the polynomial with coefficients x fits the sign function at
   n evenly spaced points of [-1, 1]. *)

let polynomial x t =
  let total = ref 0.0 and power = ref 1.0 in
  for j = 0 to Array.length x - 1 do
    total := !total + (x.(j) * !power);
    power := !power * t
  done;
  !total

let primal x n =
  let squared_error i =
    let t = (2.0 * float i / float (n - 1)) - 1.0 in
    let target = if t > 0.0 then 1.0 else if t < 0.0 then -1.0 else 0.0 in
    let error = target - polynomial x t in
    error * error
  in
  0.5 * sum n squared_error

let gradient x n = grad (fun x -> primal x n) x
