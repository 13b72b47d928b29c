(* Planets round a star, as mutable records of reals. *)

type body = {
  mass : float;
  mutable x : float;
  mutable y : float;
  mutable z : float;
  mutable vx : float;
  mutable vy : float;
  mutable vz : float;
}

let planet i =
  let radius = float i and angle = 2.4 *. float i in
  let speed = 1.0 /. sqrt radius in
  let x = radius *. cos angle and y = radius *. sin angle in
  { mass = 1e-6; x; y; z = 0.01 *. radius; vx = -.speed *. sin angle; vy = speed *. cos angle; vz = 0.0 }

let attract dt a b =
  let dx = b.x -. a.x and dy = b.y -. a.y and dz = b.z -. a.z in
  let square = (dx *. dx) +. (dy *. dy) +. (dz *. dz) in
  let pull = dt /. (square *. sqrt square) in
  a.vx <- a.vx +. (dx *. b.mass *. pull);
  a.vy <- a.vy +. (dy *. b.mass *. pull);
  a.vz <- a.vz +. (dz *. b.mass *. pull);
  b.vx <- b.vx -. (dx *. a.mass *. pull);
  b.vy <- b.vy -. (dy *. a.mass *. pull);
  b.vz <- b.vz -. (dz *. a.mass *. pull)

let drift dt body =
  body.x <- body.x +. (dt *. body.vx);
  body.y <- body.y +. (dt *. body.vy);
  body.z <- body.z +. (dt *. body.vz)

let advance dt bodies =
  for i = 0 to Array.length bodies - 1 do
    for j = i + 1 to Array.length bodies - 1 do
      attract dt bodies.(i) bodies.(j)
    done
  done;
  Array.iter (drift dt) bodies

let () =
  let star = { mass = 1.0; x = 0.0; y = 0.0; z = 0.0; vx = 0.0; vy = 0.0; vz = 0.0 } in
  let bodies = Array.init 8 (fun i -> if i = 0 then star else planet i) in
  for _ = 1 to 2_000_000 do
    advance 1e-4 bodies
  done;
  Array.iter (fun body -> Printf.printf "%.5f %.5f %.5f\n" body.x body.y body.z) bodies
