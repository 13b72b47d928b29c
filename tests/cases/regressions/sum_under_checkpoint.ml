(* A checkpoint's first run keeps no residuals, so a sum in it cannot reverse its terms as it goes. *)
(* expect: [12.0, 17.0, 12.0, 17.0] *)
let rec power x k = if k = 0 then 1.0 else x * power x (k - 1)
let by_loop x k = let p = ref 1.0 and i = ref 0 in while !i < k do p := !p * x; incr i done; !p
let f power n x = checkpoint (fun y -> sum n (fun i -> power y i) - 3.0) x
let main () = (value_and_grad (f power 4) 2.0, value_and_grad (f by_loop 4) 2.0)
