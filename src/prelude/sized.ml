(* What Int32 and Int64 share. A value holds an int, whose bits above the width repeat its sign. *)

module Make (Width : sig
  type t

  val name : string
  val bits : int
  val wrap : int -> t
  val to_int : t -> int
end) =
struct
  type t = Width.t

  let to_int = Width.to_int
  let of_int n = Width.wrap ((n lsl (64 - Width.bits)) asr (64 - Width.bits))
  let _unsigned n = to_int n land (-1 lsr (64 - Width.bits))
  let _count n = n land (Width.bits - 1)
  let zero = of_int 0
  let one = of_int 1
  let minus_one = of_int (-1)
  let min_int = of_int (1 lsl (Width.bits - 1))
  let max_int = of_int ((1 lsl (Width.bits - 1)) - 1)
  let neg n = of_int (-to_int n)
  let add a b = of_int (to_int a + to_int b)
  let sub a b = of_int (to_int a - to_int b)
  let mul a b = of_int (to_int a * to_int b)
  let div a b = of_int (to_int a / to_int b)
  let rem a b = of_int (to_int a mod to_int b)
  let unsigned_div a b = of_int (Numerals.unsigned_div (_unsigned a) (_unsigned b))
  let unsigned_rem a b = sub a (mul b (unsigned_div a b))
  let succ n = of_int (to_int n + 1)
  let pred n = of_int (to_int n - 1)
  let abs n = of_int (abs (to_int n))
  let logand a b = Width.wrap (to_int a land to_int b)
  let logor a b = Width.wrap (to_int a lor to_int b)
  let logxor a b = Width.wrap (to_int a lxor to_int b)
  let lognot n = Width.wrap (lnot (to_int n))
  let shift_left n count = of_int (to_int n lsl _count count)
  let shift_right n count = Width.wrap (to_int n asr _count count)
  let shift_right_logical n count = of_int (_unsigned n lsr _count count)
  let unsigned_to_int n = if _unsigned n < 0 then None else Some (_unsigned n)
  let of_float x = of_int (truncate x)
  let to_float n = float (to_int n)
  let of_string_opt text = match Numerals.int Width.bits text with Some n -> Some (of_int n) | None -> None
  let of_string text = Numerals.required (Width.name ^ ".of_string") of_string_opt text
  let to_string n = string_of_int (to_int n)
  let unsigned_compare a b = compare (_unsigned a lxor (1 lsl 63)) (_unsigned b lxor (1 lsl 63))
  let compare a b = compare (to_int a) (to_int b)
  let equal a b = to_int a = to_int b
  let min a b = if to_int a <= to_int b then a else b
  let max a b = if to_int a >= to_int b then a else b
end
