(* Vectors in space, for ba.ml and ht.ml. *)

type vector = { x : real; y : real; z : real }

let origin = { x = 0.0; y = 0.0; z = 0.0 }
let ( +| ) a b = { x = a.x + b.x; y = a.y + b.y; z = a.z + b.z }
let ( -| ) a b = { x = a.x - b.x; y = a.y - b.y; z = a.z - b.z }
let ( *| ) k a = { x = k * a.x; y = k * a.y; z = k * a.z }
let dot a b = (a.x * b.x) + (a.y * b.y) + (a.z * b.z)

let cross a b =
  { x = (a.y * b.z) - (a.z * b.y); y = (a.z * b.x) - (a.x * b.z); z = (a.x * b.y) - (a.y * b.x) }

(* Three elements of an array, from this index on. *)
let vector_at a i = { x = a.(i); y = a.(i + 1); z = a.(i + 2) }

let store_vector a i { x; y; z } =
  a.(i) <- x;
  a.(i + 1) <- y;
  a.(i + 2) <- z

(* Rodrigues' formula: turns about a vector that is not zero, by an angle equal to its length. *)
let rotation turn =
  let angle = sqrt (dot turn turn) in
  let axis = 1.0 / angle *| turn and c = cos angle and s = sin angle in
  fun v -> (c *| v) +| (s *| cross axis v) +| ((1.0 - c) * dot axis v *| axis)
