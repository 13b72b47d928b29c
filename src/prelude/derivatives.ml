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

(* The two fast ways to a Jacobian have no derivatives of their own, so under another derivative
   it is taken one column or row at a time. *)

external _jvp_lanes :
  (real array -> real array) -> real array -> (real * real * real * real) array ->
  real array * (real * real * real * real) array = "%jvp_lanes"

external _jacobian_rows : (real array -> real array) -> real array -> real array * real array array
  = "%jacobian_rows"

(* However often a Jacobian runs its function, that prints once. *)
external _mute : int -> unit = "%mute"

let _muted levels run =
  _mute levels;
  let result = run () in
  _mute (-levels);
  result

let _passes count pass = Array.init (max 1 count) (fun i -> _muted (min i 1) (fun () -> pass i))
let _unit_entry (i : int) j = if i = j then 1.0 else 0.0
let _outputs f x = length (_muted 1 (fun () -> f x))

let jacobian_fwd f x =
  let n = length x in
  match nesting () with
  | 0 ->
    let directions block j =
      let lane = j - (4 * block) in
      (_unit_entry 0 lane, _unit_entry 1 lane, _unit_entry 2 lane, _unit_entry 3 lane)
    in
    let blocks = _passes ((n + 3) / 4) (fun block -> snd (_jvp_lanes f x (Array.init n (directions block)))) in
    let entry i j =
      let (a, b, c, d) = (at blocks (j lsr 2)).(i) in
      if j land 2 = 0 then (if j land 1 = 0 then a else b) else if j land 1 = 0 then c else d
    in
    Array.init (length (at blocks 0)) (fun i -> Array.init n (entry i))
  | _ ->
    let columns = _passes n (fun j -> snd (jvp f x (Array.init n (_unit_entry j)))) in
    Array.init (length (at columns 0)) (fun i -> Array.init n (fun j -> columns.(j).(i)))

let jacobian_rev f x =
  match nesting () with
  | 0 -> snd (_jacobian_rows f x)
  | _ ->
    let m = _outputs f x in
    Array.sub (_passes m (fun i -> snd (vjp f x (Array.init m (_unit_entry i))))) 0 m

(* A reverse sweep costs about as much as three forward directions that share their passes. *)
let jacobian f x = if length x <= 3 * _outputs f x then jacobian_fwd f x else jacobian_rev f x
let hessian f x = jacobian_fwd (grad f) x
