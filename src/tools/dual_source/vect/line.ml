module Vect = struct
  (* Vectors of one dimension: forward mode, along the first real of the arguments. Zero is the
     vector of a real that does not depend on that one. It stays zero under an infinite slope. *)
  type t = Zero | Varying of real

  let zero = Zero
  let varies = function Zero -> false | Varying _ -> true
  let basis i = if i = 1 then Varying 1.0 else Zero

  let add u v =
    match (u, v) with
    | (Zero, w) | (w, Zero) -> w
    | (Varying a, Varying b) -> Varying (a + b)

  let scale c = function Zero -> Zero | Varying a -> Varying (c * a)
  let divide v c = match v with Zero -> Zero | Varying a -> Varying (a / c)
  let negate v = scale (-1.0) v
  let subtract u v = add u (negate v)

  (* The first n coordinates. *)
  let project n v = Array.init n (fun i -> match v with Varying a when i = 0 -> a | _ -> 0.0)
end
