module Vect = struct
  (* Vectors of any dimension: reverse mode. A vector only records how it was made, in constant
     time, and project does the arithmetic. Zero is the vector of a real that does not depend on
     the arguments. It stays zero under an infinite slope. *)
  type t = Zero | Varying of node
  and node = { origin : origin; mutable uses : int; mutable weight : real }
  and origin = Basis of int | Sum of node * node | Times of real * node | Over of node * real

  let make origin = Varying { origin; uses = 0; weight = 0.0 }
  let zero = Zero
  let varies = function Zero -> false | Varying _ -> true
  let basis i = make (Basis i)

  let add u v =
    match (u, v) with
    | (Zero, w) | (w, Zero) -> w
    | (Varying a, Varying b) -> make (Sum (a, b))

  let scale c = function Zero -> Zero | Varying a -> make (Times (c, a))
  let divide v c = match v with Zero -> Zero | Varying a -> make (Over (a, c))
  let negate v = scale (-1.0) v
  let subtract u v = add u (negate v)

  let rec count_uses node =
    node.uses <- node.uses + 1;
    if node.uses = 1 then
      match node.origin with
      | Basis _ -> ()
      | Sum (a, b) -> count_uses a; count_uses b
      | Times (_, a) | Over (a, _) -> count_uses a

  (* The first n coordinates, by linear factoring: a vector waits for the weights of all its uses,
     and passes their sum on once. That leaves every count and weight at zero again. *)
  let project n v =
    let coordinates = Array.make n 0.0 in
    let rec send weight node =
      let total = node.weight + weight in
      node.uses <- node.uses - 1;
      if node.uses > 0 then node.weight <- total
      else begin
        node.weight <- 0.0;
        match node.origin with
        | Basis i -> if i <= n then coordinates.(i - 1) <- coordinates.(i - 1) + total
        | Sum (a, b) -> send total a; send total b
        | Times (c, a) -> send (total * c) a
        | Over (a, c) -> send (total / c) a
      end
    in
    (match v with Zero -> () | Varying root -> count_uses root; send 1.0 root);
    coordinates
end
