(* A tie below the extreme is no kink, and infinite elements leave logsumexp and softmax defined. *)
(* flags: --kinks strict *)
(* expect: [0.0, 0.0, 1.0, 0.0, 1.0, 0.0, 2.0, 0.0, 1.0, "-inf", "inf", 0.0, 1.0, 0.0, 1.0] *)
let main () =
  ( grad Array.max [| 1.0; 1.0; 2.0 |], grad Array.min [| 3.0; 1.0; 3.0 |],
    value_and_grad logsumexp [| neg_infinity; 2.0 |],
    logsumexp [| neg_infinity; neg_infinity |], logsumexp [| 0.0; infinity |],
    softmax [| neg_infinity; 0.0 |], softmax [||],
    grad (fun (x, y) -> logsumexp [| logsumexp [| x + neg_infinity; neg_infinity |]; y |]) (1.0, 2.0) )
