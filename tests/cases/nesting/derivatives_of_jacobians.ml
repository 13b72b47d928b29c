(* Each Jacobian under each mode, with more columns than one pass takes. The sum of the entries is x0 + x1 + 3 x4^2. *)
(* expect: [1.0, 1.0, 0.0, 0.0, 30.0, 1.0, 1.0, 0.0, 0.0, 30.0, 32.0, 32.0, 6.0, 6.0] *)
let f x = [| x.(0) * x.(1); x.(4) * x.(4) * x.(4) |]
let total rows = Array.sum (Array.map Array.sum rows)
let forward x = total (jacobian_fwd f x)
let reverse x = total (jacobian_rev f x)
let main () =
  let x = [| 1.0; 2.0; 3.0; 4.0; 5.0 |] and ones = Array.make 5 1.0 in
  ( grad forward x, grad reverse x, snd (jvp forward x ones), snd (jvp reverse x ones),
    total (hessian forward x), total (hessian reverse x) )
