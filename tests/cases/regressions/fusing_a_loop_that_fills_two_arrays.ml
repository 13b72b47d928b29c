(* A loop fills an array and its shadow. Only the shadow is private to the next loop, so the two must not be joined. *)
(* expect: [3.0, 1.0] *)
let f x =
  let rows = Array.init (Array.length x) (fun i -> [| x.(i); 1.0 |]) in
  let width = Array.length rows.(0) in
  sum (Array.length x) (fun i -> rows.(i).(width - 2))
let main () = jvp f (Array.init 2 (fun i -> float (i + 1))) [| 1.0; 0.0 |]
