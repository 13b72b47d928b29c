(* The negative log marginal likelihood of a Gaussian process, through a Cholesky factorisation in
   place. *)

type kernel = { variance : real; length : real; noise : real }

let covariance { variance; length; noise } xs =
  let entry i j =
    let d = (xs.(i) - xs.(j)) / length in
    (variance * exp (-0.5 * d * d)) + if i = j then noise else 0.0
  in
  Array.init (Array.length xs) (fun i -> Array.init (i + 1) (entry i))

(* Overwrites the lower triangle with its factor. *)
let factorise a =
  for i = 0 to Array.length a - 1 do
    for j = 0 to i do
      let rest = a.(i).(j) - sum j (fun k -> a.(i).(k) * a.(j).(k)) in
      a.(i).(j) <- (if i = j then sqrt rest else rest / a.(j).(j))
    done
  done

let loss kernel (xs, ys) =
  let l = covariance kernel xs and z = Array.copy ys and n = Array.length ys in
  factorise l;
  for i = 0 to n - 1 do
    z.(i) <- (z.(i) - sum i (fun k -> l.(i).(k) * z.(k))) / l.(i).(i)
  done;
  (0.5 * Array.dot z z) + sum n (fun i -> log l.(i).(i))

let gradient kernel data = grad (fun kernel -> loss kernel data) kernel

let inputs nudge =
  let source = Sample.source nudge in
  let number () = Sample.between source 0.5 1.5 in
  let kernel = { variance = number (); length = number (); noise = number () } in
  (kernel, (Sample.vector source 300 5.0, Sample.vector source 300 1.0))

let expected = 84.2722747019
