(* OCaml's Int32. *)

include Sized.Make (struct
  type t = int32

  let name = "Int32"
  let bits = 32

  external wrap : int -> t = "%wrap"
  external to_int : t -> int = "%unwrap"
end)

let bits_of_float x = of_int (Binary.single_bits x)
let float_of_bits n = Binary.of_single_bits (to_int n)
