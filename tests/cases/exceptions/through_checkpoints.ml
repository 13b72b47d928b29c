(* Exceptions and failures pass through a checkpoint, at every order. *)
(* expect: [12.0, 12.0, 4.0, 0.5] *)
exception Big of real array
let step v = if v.(0) > 3.0 then raise (Big v) else Array.map (fun x -> x * x) v
let f x = try (checkpoint step (checkpoint step [| x |])).(0) with Big v -> v.(0) * x
let g x = match attempt (fun () -> checkpoint log x) with Some y -> y | None -> -.x * x
let main () = (grad f 2.0, deriv (grad f) 2.0, grad g (-2.0), grad g 2.0)
