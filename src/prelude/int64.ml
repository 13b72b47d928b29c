(* OCaml's Int64. *)

include Sized.Make (struct
  type t = int64

  let name = "Int64"
  let bits = 64

  external wrap : int -> t = "%wrap"
  external to_int : t -> int = "%unwrap"
end)

let bits_of_float x = of_int (Binary.bits x)
let float_of_bits n = Binary.of_bits (to_int n)
let of_int32 n = of_int (Int32.to_int n)
let to_int32 n = Int32.of_int (to_int n)
