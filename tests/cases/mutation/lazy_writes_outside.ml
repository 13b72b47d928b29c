(* A suspension that a derivative forces may not change what that has read. *)
(* expect-undefined: failure 4 *)
let k = ref 2.0
let change = lazy (k := 3.0)
let main () = grad (fun x -> let y = x * !k in Lazy.force change; y) 1.0
