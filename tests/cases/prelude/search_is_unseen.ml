(* Only a solution is differentiated: not the ties and steep points on the way, nor a trial that overflows. *)
(* expect: [2.0, 0.0, 0.5, -0.5] *)
let worth (stay, leave) =
  (Solve.fixed_point_vec (fun v -> [| max (stay * v.(1)) (leave * v.(1)); 2.0 |]) [| 0.0; 0.0 |]).(0)

let steep p = Solve.fixed_point (fun x -> 2.0 + sqrt (p * x)) 0.0
let logarithm p = (Solve.newton_vec (Array.map (fun x -> (p * exp x) - 1.0)) [| -20.0 |]).(0)
let main () = (grad worth (0.9, 0.5), 3.0 * grad steep 1.0 / 8.0, grad logarithm 2.0)
