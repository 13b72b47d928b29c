(* A map keeps the new value, although the old one is equal to it or is the same array. *)
(* expect: [1.0, 1.0, "-inf"] *)
module M = Map.Make (Int)
let point = [| 2.0 |]
let rebound old value = M.find 0 (M.add 0 value (M.singleton 0 old))
let main () = (grad (rebound 2.0) 2.0, grad (fun a -> (rebound point a).(0)) point, copysign infinity (rebound 0.0 (-0.0)))
