(* The rest of Float. *)

type nonrec fpclass = fpclass = FP_normal | FP_subnormal | FP_zero | FP_infinite | FP_nan

let nan = nan
let of_string = float_of_string
let of_string_opt = float_of_string_opt
let classify_float = classify_float
let copy_sign = copysign
let frexp = frexp
let ldexp = ldexp
let modf = modf
let fma = Binary.fma
let sign_bit = Binary.sign_bit
let next_after = Binary.next_after
let succ x = if Internal.exceeds infinity x then next_after x infinity else x
let pred x = -succ (-x)
let min_max a b = (Float.min a b, Float.max a b)
let min_num a b = if Float.is_nan a then b else if Float.is_nan b then a else Float.min a b
let max_num a b = if Float.is_nan a then b else if Float.is_nan b then a else Float.max a b
let min_max_num a b = (min_num a b, max_num a b)
let hash (x : real) = Hashing.hash x

module Array = struct
  include Array

  type t = real array

  let create = create_float
  let mem_ieee = mem
  let map_to_array = map
  let map_from_array = map
end
