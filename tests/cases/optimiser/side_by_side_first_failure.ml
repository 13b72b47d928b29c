(* Terms that run side by side fail as they would one by one: the first term's late failure wins. *)
(* expect-undefined: domain 8 *)
let term steps x =
  let y = ref (sqrt x) in
  for _ = 1 to steps do
    y := (0.5 * !y) - 1.0
  done;
  log !y

let main =
  let xs = Array.init 8 (fun i -> 1.0 - float i) in
  sum 8 (fun i -> term (Array.length xs + 2) xs.(i))
