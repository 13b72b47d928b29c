(* OCaml's Complex. A choice that only keeps the rounding small is no kink, but a branch cut is. *)

open Internal

type t = { re : real; im : real }

let zero = { re = 0.0; im = 0.0 }
let one = { re = 1.0; im = 0.0 }
let i = { re = 0.0; im = 1.0 }
let neg z = { re = -z.re; im = -z.im }
let conj z = { re = z.re; im = -z.im }
let add a b = { re = a.re + b.re; im = a.im + b.im }
let sub a b = { re = a.re - b.re; im = a.im - b.im }
let mul a b = { re = (a.re * b.re) - (a.im * b.im); im = (a.re * b.im) + (a.im * b.re) }
let _is_steep z = exceeds (Fixed.magnitude z.im) (Fixed.magnitude z.re)

(* Smith's method, which squares nothing. *)
let div a b =
  if _is_steep b then
    let slope = b.re / b.im in
    let scale = b.im + (slope * b.re) in
    { re = ((slope * a.re) + a.im) / scale; im = ((slope * a.im) - a.re) / scale }
  else
    let slope = b.im / b.re in
    let scale = b.re + (slope * b.im) in
    { re = (a.re + (slope * a.im)) / scale; im = (a.im - (slope * a.re)) / scale }

let inv z = div one z
let norm2 z = (z.re * z.re) + (z.im * z.im)
let norm z = hypot z.re z.im
let _is_zero z = not (exceeds (Fixed.larger (Fixed.magnitude z.re) (Fixed.magnitude z.im)) 0.0) && z.re = 0.0 && z.im = 0.0

(* At zero the angle is that of the signs of the parts, as in C. *)
let arg z = if _is_zero z then atan2 z.im (Binary.copy_sign 1.0 z.re) else atan2 z.im z.re
let polar length angle = { re = cos angle * length; im = sin angle * length }

let sqrt z =
  if _is_zero z then { re = sqrt z.re * 0.0; im = 0.0 }
  else
    let is_left = exceeds 0.0 z.re in
    let x = if is_left then -z.re else z.re in
    let larger =
      if _is_steep z then
        let y = if exceeds 0.0 z.im then -z.im else z.im in
        sqrt y * sqrt (0.5 * ((x / y) + sqrt (1.0 + (x / y * (x / y)))))
      else sqrt x * sqrt (0.5 * (1.0 + sqrt (1.0 + (z.im / x * (z.im / x)))))
    in
    let smaller = 0.5 * z.im / larger in
    if not is_left then { re = larger; im = smaller }
    else if z.im >= 0.0 then { re = smaller; im = larger }
    else { re = -smaller; im = -larger }

let exp z = polar (exp z.re) z.im
let log z = { re = log (norm z); im = atan2 z.im z.re }
let pow z power = exp (mul power (log z))
