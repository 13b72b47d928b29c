(* The inner call's handler lets the outer call's exception pass. *)
(* expect: [1, 12, 6.0] *)
let with_return body =
  let exception Return of int in
  try body (fun n -> raise (Return n)) with Return n -> n
let escape body =
  let exception Leave of real in
  try body (fun x -> raise (Leave x)) with Leave x -> x
let main () =
  (with_return (fun outer -> 10 + with_return (fun _ -> outer 1)),
   with_return (fun _ -> 10 + with_return (fun inner -> inner 2)),
   grad (fun x -> escape (fun outer -> 5.0 * escape (fun _ -> outer (grad (fun y -> y * x * x) 1.0)))) 3.0)
