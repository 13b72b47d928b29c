(* Hand tracking: how far measured points are from the skin of a posed hand.

   theta is the hand's turn (3) and position (3), and then four angles for each finger. If us is
   empty, point i corresponds to a vertex of the skin. Otherwise it corresponds to the place with
   the barycentric coordinates us.(i) in a triangle. *)

open Vector

(* The matrices are affine and 4 by 4. A bone comes after its parent, and the root's is -1. *)
type model = {
  parents : int array;
  base_relatives : real array array array;
  inverse_base_absolutes : real array array array;
  base_positions : real array array;
  weights : real array array;
  triangles : int array array;
  is_mirrored : bool;
}

type data = { model : model; correspondences : int array; points : real array array }

(* Affine maps, by their columns *)

type affine = { i : vector; j : vector; k : vector; shift : vector }

let affine m =
  let column c = { x = m.(0).(c); y = m.(1).(c); z = m.(2).(c) } in
  { i = column 0; j = column 1; k = column 2; shift = column 3 }

let linear a v = (v.x *| a.i) +| (v.y *| a.j) +| (v.z *| a.k)
let apply a v = linear a v +| a.shift
let compose a b = { i = linear a b.i; j = linear a b.j; k = linear a b.k; shift = apply a b.shift }

(* The skeleton *)

(* Bends about the x axis, and then spreads about the z axis. *)
let joint (bend, spread) =
  let cb = cos bend and sb = sin bend and cs = cos spread and ss = sin spread in
  {
    i = { x = cs; y = ss; z = 0.0 };
    j = { x = -.ss * cb; y = cs * cb; z = sb };
    k = { x = ss * sb; y = -.cs * sb; z = cb };
    shift = origin;
  }

(* After the wrist come five fingers of four bones. A finger's first bone is rigid, and only its
   second can spread. *)
let angles theta bone =
  if bone < 1 || bone > 20 then (0.0, 0.0)
  else
    let first = 6 + (4 * ((bone - 1) / 4)) in
    match (bone - 1) mod 4 with
    | 0 -> (0.0, 0.0)
    | 1 -> (theta.(first), theta.(first + 1))
    | n -> (theta.(first + n), 0.0)

(* What each bone does to a vertex that is wholly attached to it. *)
let bone_transforms model theta =
  let relative bone base = compose (affine base) (joint (angles theta bone)) in
  let poses = Array.mapi relative model.base_relatives in
  Array.iteri
    (fun bone parent -> if parent >= 0 then poses.(bone) <- compose poses.(parent) poses.(bone))
    model.parents;
  Array.map2 (fun pose m -> compose pose (affine m)) poses model.inverse_base_absolutes

(* The skin *)

let blend transforms position weights =
  let rest = vector_at position 0 and total = ref origin in
  let add transform weight = total := !total +| (weight *| apply transform rest) in
  Array.iter2 add transforms weights;
  !total

(* GradBench takes a turn of less than 1e-4 as none. *)
let placement model theta =
  let turn = vector_at theta 0 in
  let rotate v = if dot turn turn < 1e-8 then v else rotation turn v in
  {
    i = rotate { origin with x = (if model.is_mirrored then -1.0 else 1.0) };
    j = rotate { origin with y = 1.0 };
    k = rotate { origin with z = 1.0 };
    shift = vector_at theta 3;
  }

let skin model theta =
  let transforms = bone_transforms model theta and place = placement model theta in
  Array.map2
    (fun position weights -> apply place (blend transforms position weights))
    model.base_positions model.weights

(* The errors, with du and dv added to the coordinates of every point. *)
let errors { model; correspondences; points } theta us (du, dv) =
  let vertices = skin model theta in
  let on_skin n target =
    if Array.length us = 0 then vertices.(target)
    else
      let corner c = vertices.(model.triangles.(target).(c)) in
      let u = us.(n).(0) + du and v = us.(n).(1) + dv in
      (u *| corner 0) +| (v *| corner 1) +| ((1.0 - u - v) *| corner 2)
  in
  let result = Array.make (3 * Array.length correspondences) 0.0 in
  Array.iteri
    (fun n target -> store_vector result (3 * n) (vector_at points.(n) 0 -| on_skin n target))
    correspondences;
  result

let objective data theta us = errors data theta us (0.0, 0.0)

(* A point's error depends on no other point's coordinates, so two columns serve for all of us. *)
let jacobian data theta us =
  if Array.length us = 0 then jacobian_fwd (fun theta -> objective data theta us) theta
  else
    let errors_at v = errors data (Array.sub v 2 (Array.length theta)) us (v.(0), v.(1)) in
    jacobian_fwd errors_at (Array.append [| 0.0; 0.0 |] theta)
