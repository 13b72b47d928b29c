(* Float.min and Float.max take -0.0 to be below 0.0, and still follow their first operand at a tie. *)
(* flags: --kinks allow *)
(* expect: ["0. 0.", "-0. 0.", "-0. 0.", "-0. -0.", "-1. 0.", "-0. 2.", 1.0, 0.0, 1.0, 0.0] *)
let both (a, b) = Printf.sprintf "%F %F" (Float.min a b) (Float.max a b)
let main () =
  ( Array.map both [| (0., 0.); (0., -0.); (-0., 0.); (-0., -0.); (0., -1.); (2., -0.) |],
    grad (fun (a, b) -> Float.min a b) (0., -0.),
    grad (fun (a, b) -> Float.max a b) (-0., 0.) )
