(* Traces rays among mirrored spheres, with immutable records for vectors. *)

type vector = { x : float; y : float; z : float }
type sphere = { centre : vector; radius : float; shine : float }

let along a k b = { x = a.x +. (k *. b.x); y = a.y +. (k *. b.y); z = a.z +. (k *. b.z) }
let towards a b = along b (-1.0) a
let inner a b = (a.x *. b.x) +. (a.y *. b.y) +. (a.z *. b.z)
let zero = { x = 0.0; y = 0.0; z = 0.0 }
let normalise a = along zero (1.0 /. sqrt (inner a a)) a
let light = normalise { x = 1.0; y = 3.0; z = -2.0 }

let distance start direction sphere =
  let offset = towards start sphere.centre in
  let middle = inner offset direction in
  let square = (middle *. middle) -. inner offset offset +. (sphere.radius *. sphere.radius) in
  if square < 0.0 then None
  else
    let t = middle -. sqrt square in
    if t > 1e-6 then Some t else None

let nearest start direction scene =
  let closer best sphere =
    match (distance start direction sphere, best) with
    | None, _ -> best
    | Some t, Some (least, _) when least <= t -> best
    | Some t, _ -> Some (t, sphere)
  in
  List.fold_left closer None scene

let rec brightness scene bounces start direction =
  match nearest start direction scene with
  | None -> 0.1
  | Some (t, sphere) ->
      let point = along start t direction in
      let normal = normalise (towards sphere.centre point) in
      let facing = inner normal light in
      let is_lit = facing > 0.0 && Option.is_none (nearest point light scene) in
      let direct = if is_lit then facing else 0.0 in
      if bounces = 0 then direct
      else
        let reflected = along direction (-2.0 *. inner direction normal) normal in
        direct +. (sphere.shine *. brightness scene (bounces - 1) point reflected)

let () =
  let ball i =
    let x = float (i mod 4) -. 1.5 and y = float (i / 4) -. 1.5 and z = 5.0 +. (0.4 *. float (i mod 3)) in
    { centre = { x; y; z }; radius = 0.45; shine = 0.5 }
  in
  let scene = List.init 16 ball and size = 1000 and total = ref 0.0 in
  for row = 0 to size - 1 do
    for column = 0 to size - 1 do
      let place i = (float i /. float size) -. 0.5 in
      total := !total +. brightness scene 3 zero (normalise { x = place column; y = place row; z = 1.1 })
    done
  done;
  Printf.printf "%.6f\n" (!total /. float (size * size))
