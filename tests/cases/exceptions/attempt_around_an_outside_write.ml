(* Only an attempt outside every derivative catches a write outside a checkpoint. *)
(* expect: [4.0, null] *)
let f x =
  let count = ref 0 in
  let square x = incr (if x > 0.0 then count else ref 0); x * x in
  match attempt (fun () -> checkpoint square x) with Some y -> y | None -> x

let main () = (f 2.0, attempt (fun () -> grad f 2.0))
