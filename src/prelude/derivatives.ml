external jvp : ('data1 -> 'data2) -> 'data1 -> 'data1 -> 'data2 * 'data2 = "%jvp"
external vjp : ('data1 -> 'data2) -> 'data1 -> 'data2 -> 'data2 * 'data1 = "%vjp"
external stop_gradient : 'data -> 'data = "%stop_gradient"
external checkpoint : ('data1 -> 'data2) -> 'data1 -> 'data2 = "%checkpoint"
external with_gradient : ('data -> real) -> ('data -> 'data) -> 'data -> real = "%with_gradient"

let deriv (f : real -> real) x = snd (jvp f x 1.0)
let value_and_grad f x = vjp f x 1.0
let grad f x = snd (vjp f x 1.0)
let hvp f x v = snd (jvp (grad f) x v)

let _basis n i = Array.init n (fun j -> if i = j then 1.0 else 0.0)

(* Each of these is given the number of outputs, m. *)

let _by_columns (f : real array -> real array) x m =
  let n = Array.length x in
  let columns = Array.init n (fun j -> snd (jvp f x (_basis n j))) in
  Array.init m (fun i -> Array.init n (fun j -> columns.(j).(i)))

let _by_rows (f : real array -> real array) x m = Array.init m (fun i -> snd (vjp f x (_basis m i)))

let jacobian_fwd f x = _by_columns f x (Array.length (f x))
let jacobian_rev f x = _by_rows f x (Array.length (f x))

let jacobian f x =
  let m = Array.length (f x) in
  if Array.length x <= m then _by_columns f x m else _by_rows f x m

let hessian f x = _by_columns (grad f) x (Array.length x)
