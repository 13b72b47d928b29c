(* The binary form of reals, with the derivatives and the kinks that it has as a function of them. *)

open Internal

external _bits : real -> int = "%bits_of_real"
external of_bits : int -> real = "%real_of_bits"
external _multiply_add : real -> real -> real -> real = "%multiply_add"

type fpclass = FP_normal | FP_subnormal | FP_zero | FP_infinite | FP_nan

let _kink_at place (x : real) = if ordered x x then ignore (x = place)

(* No change to x is too small to show in its bits, so every point is a kink. *)
let bits x = _kink_at x x; _bits x
let sign_bit x = _kink_at 0.0 x; _bits x < 0
let copy_sign x y = if sign_bit x = sign_bit y then x else -x
let _exponent x = (_bits x lsr 52) land 2047

let classify x =
  _kink_at 0.0 x;
  match (_exponent x, _bits x lsl 12 = 0) with
  | 0, true -> FP_zero
  | 0, false -> FP_subnormal
  | 2047, true -> FP_infinite
  | 2047, false -> FP_nan
  | _ -> FP_normal

(* A step down leaves 53 bits of room, so that a subnormal result is rounded only once. *)
let rec ldexp x n =
  if n > 1023 then ldexp (x * 0x1p1023) (min n 3000 - 1023)
  else if n < -1022 then ldexp (x * 0x1p-969) (max n (-3000) + 969)
  else x * of_bits ((n + 1023) lsl 52)

let frexp x =
  let scaled exponent =
    let fraction = ldexp x (-exponent) in
    _kink_at 0.5 (abs fraction);
    (fraction, exponent)
  in
  match classify x with
  | FP_zero | FP_infinite | FP_nan -> (x, 0)
  | FP_subnormal -> scaled (_exponent (x * 0x1p54) - 1076)
  | FP_normal -> scaled (_exponent x - 1022)

let modf x =
  let is_negative = _bits x < 0 in
  if not (ordered x x) then (x, x)
  else if not (ordered (x - x) 0.0) then ((if is_negative then -0.0 else 0.0), x)
  else if not (exceeds x 1.0 || exceeds (-1.0) x) && x * x <> 1.0 then (x, if is_negative then -0.0 else 0.0)
  else if is_negative then (-(ceil x - x), ceil x)
  else (x - floor x, floor x)

(* [value], with the derivatives of [like], which is within rounding of it. *)
let _rounded value like =
  match nesting () with
  | 0 -> value
  | _ -> if ordered (like - like) 0.0 then value - (fix like - like) else value * like / fix like

let fma x y z = _rounded (_multiply_add x y z) ((x * y) + z)

let next_after x y =
  if not (ordered x y) then x + y
  else if x = y then y
  else
    let is_up = exceeds y x and bits = _bits x in
    let next = if bits lsl 1 = 0 then if is_up then 1 else min_int + 1 else if is_up = (bits > 0) then bits + 1 else bits - 1 in
    _rounded (of_bits next) x

(* The bits of the nearest single-precision number. *)
let single_bits x =
  let sign = if bits x < 0 then 0x8000_0000 else 0 and size = of_bits (_bits x land max_int) in
  if not (ordered x x) then 0x7FC0_0000
  else
    let exponent = max (_exponent size - 1023) (-126) in
    if exponent > 127 then sign lor 0x7F80_0000
    else sign lor (((exponent + 126) lsl 23) + truncate (nearest (ldexp size (23 - exponent))))

let of_single_bits bits =
  let exponent = (bits lsr 23) land 255 and fraction = bits land 0x7F_FFFF in
  let size =
    if exponent = 255 then of_bits ((2047 lsl 52) lor (fraction lsl 29))
    else ldexp (float (if exponent = 0 then fraction else fraction + 0x80_0000)) (max exponent 1 - 150)
  in
  if bits land 0x8000_0000 = 0 then size else -size
