(* Zeros on the diagonal and rows and columns of any scale are no obstacle, and no kink in any mode. *)
(* flags: --kinks strict *)
(* expect: [1.0, 2.0, 3.0, 1.0, 2.0, 0, 0.0] *)
let main () =
  ( Matrix.solve [| [| 0.0; 0.0; 2.0 |]; [| 1.0; 0.0; 0.0 |]; [| 0.0; -1.0; 0.0 |] |] [| 6.0; 1.0; -2.0 |],
    Array.map2 ( * ) [| 1.0; 1e100 |] (Matrix.solve [| [| 1e-150; 1e-50 |]; [| 1.0; 2e100 |] |] [| 3e-150; 5.0 |]),
    Array.length (Matrix.solve [||] [||]),
    Matrix.log_det [||] )
