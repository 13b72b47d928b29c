module Vect = struct
  (* Vectors of $K dimensions: forward mode, along the first $K reals of the arguments at once.
     Zero is the vector of a real that depends on none of them. It stays zero under an infinite
     slope. *)
  type t = Zero | Varying of real array

  let dimension = $K
  let zero = Zero
  let varies = function Zero -> false | Varying _ -> true

  let basis i =
    if i > dimension then Zero
    else Varying (Array.init dimension (fun j -> if j + 1 = i then 1.0 else 0.0))

  let add u v =
    match (u, v) with
    | (Zero, w) | (w, Zero) -> w
    | (Varying a, Varying b) -> Varying (Array.map2 ( + ) a b)

  let map f = function Zero -> Zero | Varying a -> Varying (Array.map f a)
  let scale c v = map (fun a -> c * a) v
  let divide v c = map (fun a -> a / c) v
  let negate v = scale (-1.0) v
  let subtract u v = add u (negate v)

  (* The first n coordinates. *)
  let project n v =
    Array.init n (fun i -> match v with Varying a when i < dimension -> a.(i) | _ -> 0.0)
end
