(* The first part of OCaml's Float. *)

open Internal

type t = real

let zero = 0.0
let one = 1.0
let minus_one = -1.0
let pi = pi
let infinity = infinity
let neg_infinity = neg_infinity
let epsilon = epsilon_float
let max_float = max_float
let min_float = min_float

let add = ( +. )
let sub = ( -. )
let mul = ( *. )
let div = ( /. )
let neg = ( ~-. )
let pow = ( ** )
let rem = mod_float
let abs = abs_float
let of_int = real_of_int
let to_int = truncate
let to_string = string_of_float

let sqrt = sqrt
let cbrt = cbrt
let hypot = hypot
let exp = exp
let expm1 = expm1
let log = log
let log2 = log2
let log10 = log10
let log1p = log1p
let sin = sin
let cos = cos
let tan = tan
let asin = asin
let acos = acos
let atan = atan
let atan2 = atan2
let sinh = sinh
let cosh = cosh
let tanh = tanh
let asinh = asinh
let acosh = acosh
let atanh = atanh
let erf = erf
let erfc = erfc
let floor = floor
let ceil = ceil

let exp2 x = 2.0 ** x
let trunc x = if exceeds 0.0 x then ceil x else floor x
let is_nan x = not (ordered x x)
let is_finite x = not (is_nan (x - x))
let is_infinite x = not (is_finite x || is_nan x)
let is_integer x = is_finite x && x = nearest x

(* Halves go away from zero. *)
let round x =
  let even = nearest x in
  if not (is_finite x) then x
  else if x - even = 0.5 && exceeds x 0.0 then even + 1.0
  else if even - x = 0.5 && exceeds 0.0 x then even - 1.0
  else even

let equal (a : t) b = a = b
let compare (a : t) b = compare a b

(* These take -0.0 to be below 0.0. Of two zeros, the sum has the sign that max wants. *)
let min (a : t) b =
  if not (a <= b) then b else if exceeds b 0.0 || exceeds 0.0 a then a else -(-a - fix b)

let max (a : t) b =
  if not (a >= b) then b else if exceeds a 0.0 || exceeds 0.0 b then a else a + fix b
