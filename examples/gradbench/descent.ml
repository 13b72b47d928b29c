(* Gradient descent in either mode of differentiation, for particle.ml and saddle.ml. *)

let forward f x =
  let direction i = Array.mapi (fun j _ -> if i = j then 1.0 else 0.0) x in
  Array.init (Array.length x) (fun i -> snd (jvp f x (direction i)))

let reverse f (x : real array) = grad f x
let is_negligible v = Array.dot v v <= 1e-10

(* The rate doubles after ten good steps in a row, and halves after a bad one. *)
let argmin gradient f start =
  let rec descend x value slope rate streak =
    if is_negligible slope then x
    else if streak = 10 then descend x value slope (2.0 * rate) 0
    else
      let step = Array.map (fun g -> rate * g) slope in
      if is_negligible step then x
      else
        let next = Array.map2 ( - ) x step in
        let next_value : real = f next in
        if next_value < value then descend next next_value (gradient f next) rate (streak + 1)
        else descend x value slope (rate / 2.0) 0
  in
  descend start (f start) (gradient f start) 1e-5 0

let argmax gradient f start = argmin gradient (fun x -> -.f x) start
