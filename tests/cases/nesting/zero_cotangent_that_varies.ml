(* A sum whose cotangent is zero is still reversed if that zero has a derivative. *)
(* expect: [0.0, 0.0, 3.0, 4.0, 7.0] *)
let w = [| 3.0; 4.0 |]
let inner k = grad (fun x -> let s = Array.dot w x in k * sin (s - 11.0)) [| 1.0; 2.0 |]
let main () = (jvp inner 0.0 1.0, grad (fun k -> Array.sum (inner k)) 0.0)
