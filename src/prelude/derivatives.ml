(* The derivative operators, which need no qualifier. *)

open Internal

external jvp : ('data1 -> 'data2) -> 'data1 -> 'data1 -> 'data2 * 'data2 = "%jvp"
external vjp : ('data1 -> 'data2) -> 'data1 -> 'data2 -> 'data2 * 'data1 = "%vjp"
external stop_gradient : 'data -> 'data = "%stop_gradient"
external checkpoint : ('data1 -> 'data2) -> 'data1 -> 'data2 = "%checkpoint"
external with_gradient : ('data -> real) -> ('data -> 'data) -> 'data -> real = "%with_gradient"

let deriv (f : real -> real) x = snd (jvp f x 1.0)
let value_and_grad f x = vjp f x 1.0
let grad f x = snd (vjp f x 1.0)
let hvp f x v = snd (jvp (grad f) x v)

external _jacobian_columns : (real array -> real array) -> real array -> real array * real array array
  = "%jacobian_columns"

external _jacobian_rows : (real array -> real array) -> real array -> real array * real array array
  = "%jacobian_rows"

let jacobian_fwd f x = snd (_jacobian_columns f x)
let jacobian_rev f x = snd (_jacobian_rows f x)

(* However often a Jacobian runs its function, that prints once. *)
external _mute : int -> unit = "%mute"

let _outputs f x =
  _mute 1;
  let y = f x in
  _mute (-1);
  length y

(* A reverse sweep costs about as much as three forward directions that share their passes. *)
let jacobian f x = if length x <= 3 * _outputs f x then jacobian_fwd f x else jacobian_rev f x
let hessian f x = jacobian_fwd (grad f) x
