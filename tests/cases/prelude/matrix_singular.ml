(* A singular matrix is undefined, although rounding leaves its last pivot not quite zero. *)
(* expect-undefined: failure 3 *)
let main () = Matrix.solve [| [| 0.1; 0.2; 0.3 |]; [| 0.4; 0.5; 0.6 |]; [| 0.7; 0.8; 0.9 |] |] [| 1.0; 0.0; 0.0 |]
