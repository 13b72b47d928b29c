(* Either function of with_gradient may fail, but the gradient is not run for a fixed argument. *)
(* expect: [-1.0, -2.0, 7.0, 3.0, 3.0, true] *)
let custom = with_gradient (fun x -> if x > 9.0 then raise Exit else x) (fun x -> if x > 2.5 then raise Not_found else 7.0)
let slope x = try grad custom x with Exit -> -1.0 | Not_found -> -2.0
let main () =
  (slope 10.0, slope 3.0, slope 1.0, grad (fun y -> y * try custom 3.0 with Not_found -> 0.0) 1.0,
   grad (fun y -> y * Option.value (attempt (fun () -> custom 3.0)) 0.0) 1.0, attempt (fun () -> grad custom 3.0) = None)
