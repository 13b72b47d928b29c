(* Under a derivative, checkpoint's result still shares what the function's result shares. *)
(* expect: [18.0, 18.0, 12.0, 18.0, 18.0, 12.0] *)
let argument x =
  let a = [| x |] in
  let b = checkpoint (fun v -> v) a in
  b.(0) <- 2.0 * x * x;
  a.(0)
let twice x =
  let (a, b) = checkpoint (fun y -> let v = [| y |] in (v, v)) x in
  b.(0) <- 2.0 * x * x;
  a.(0)
let main () = (argument 3.0, value_and_grad argument 3.0, twice 3.0, value_and_grad twice 3.0)
