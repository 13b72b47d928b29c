(* A round trip through the bits would lose the derivative. *)
(* expect-undefined: kink 3 *)
let main () = grad (fun x -> Int64.float_of_bits (Int64.bits_of_float x)) 1.5
