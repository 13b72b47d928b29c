(* Newton's method backs off from a step that overshoots, and copes with any scale and with a noisy zero. *)
(* flags: --kinks strict *)
(* expect: [1.0, 0.0, 1.0, 1.0, 0.0] *)
let root f start = Solve.newton f start

let main () =
  ( root (fun x -> atan (x - 1.0)) 20.0,
    root (fun x -> exp x - 1.0) (-20.0),
    root (fun x -> (x * x) - 1e40) 1.0 / 1e20,
    root (fun x -> 1e-30 * ((x * x) - 1e-40)) 1.0 * 1e20,
    root (fun x -> ((x + 0.1) * 3.0) - 0.3) 0.0 )
