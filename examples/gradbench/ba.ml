(* Bundle adjustment: the errors with which n cameras see m points in p weighted observations, and
   their sparse Jacobian. Observation i is of point i mod m by camera i mod n. *)

open Vector

(* Each camera takes 11 reals, each point 3, and each observation a weight and 2 of the features. *)
type scene = { cameras : real array; points : real array; weights : real array; features : real array }

type camera = {
  turn : vector;
  centre : vector;
  focal_length : real;
  principal_point : real * real;
  distortion : real * real;
}

let camera_at a i =
  {
    turn = vector_at a i;
    centre = vector_at a (i + 3);
    focal_length = a.(i + 6);
    principal_point = (a.(i + 7), a.(i + 8));
    distortion = (a.(i + 9), a.(i + 10));
  }

(* A tiny turn has no axis to speak of, and is exact to first order. *)
let rotate turn v = if dot turn turn < 1e-30 then v +| cross turn v else rotation turn v

let project { turn; centre; focal_length; principal_point = u0, v0; distortion = k1, k2 } point =
  let seen = rotate turn (point -| centre) in
  let u = seen.x / seen.z and v = seen.y / seen.z in
  let r2 = (u * u) + (v * v) in
  let scale = focal_length * (1.0 + (k1 * r2) + (k2 * r2 * r2)) in
  ((scale * u) + u0, (scale * v) + v0)

let reprojection_error scene i (camera, point, weight) =
  let u, v = project camera point in
  (weight * (u - scene.features.(2 * i)), weight * (v - scene.features.((2 * i) + 1)))

let weight_error w = 1.0 - (w * w)

(* Where the camera and the point of observation i start in their arrays. *)
let locate scene i = (11 * i mod Array.length scene.cameras, 3 * i mod Array.length scene.points)

let unknowns scene i =
  let camera, point = locate scene i in
  (camera_at scene.cameras camera, vector_at scene.points point, scene.weights.(i))

let objective scene =
  let p = Array.length scene.weights in
  let errors = Array.make (2 * p) 0.0 in
  for i = 0 to p - 1 do
    let u, v = reprojection_error scene i (unknowns scene i) in
    errors.(2 * i) <- u;
    errors.((2 * i) + 1) <- v
  done;
  (errors, Array.map weight_error scene.weights)

(* Compressed sparse rows: row r has the entries from rows.(r) up to rows.(r + 1). *)
type sparse = { rows : int array; cols : int array; vals : real array }

let store_unknowns a i ({ turn; centre; focal_length; principal_point; distortion }, point, weight) =
  store_vector a i turn;
  store_vector a (i + 3) centre;
  a.(i + 6) <- focal_length;
  a.(i + 7) <- fst principal_point;
  a.(i + 8) <- snd principal_point;
  a.(i + 9) <- fst distortion;
  a.(i + 10) <- snd distortion;
  store_vector a (i + 11) point;
  a.(i + 14) <- weight

(* Two rows of 15 entries for each reprojection error, then a row of one for each weight error.
   The columns are the cameras, the points and the weights. *)
let sparse_jacobian scene =
  let p = Array.length scene.weights in
  let first_point = Array.length scene.cameras in
  let first_weight = first_point + Array.length scene.points in
  let rows = Array.init ((3 * p) + 1) (fun r -> if r < 2 * p then 15 * r else (28 * p) + r) in
  let cols = Array.make (31 * p) 0 and vals = Array.make (31 * p) 0.0 in
  for i = 0 to p - 1 do
    let camera, point = locate scene i and at = unknowns scene i in
    let fill start cotangent =
      for j = 0 to 10 do cols.(start + j) <- camera + j done;
      for j = 0 to 2 do cols.(start + 11 + j) <- first_point + point + j done;
      cols.(start + 14) <- first_weight + i;
      store_unknowns vals start (snd (vjp (reprojection_error scene i) at cotangent))
    in
    fill (30 * i) (1.0, 0.0);
    fill ((30 * i) + 15) (0.0, 1.0);
    cols.((30 * p) + i) <- first_weight + i;
    vals.((30 * p) + i) <- deriv weight_error scene.weights.(i)
  done;
  { rows; cols; vals }

(* GradBench has the whole matrix built, and is sent the first 30 and the last of each array. *)
let jacobian scene =
  let { rows; cols; vals } = sparse_jacobian scene in
  let excerpt a = Array.append (Array.sub a 0 30) [| a.(Array.length a - 1) |] in
  { rows = excerpt rows; cols = excerpt cols; vals = excerpt vals }
