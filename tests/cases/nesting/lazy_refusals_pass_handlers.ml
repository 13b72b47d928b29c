(* A handler in the derivative that caught one of these refusals would change the value. *)
(* expect: [true, true, true, true, true, true] *)
let handled use = match attempt (fun () -> try use () with _ -> 7.0) with Some y -> y | None -> 9.0
let force l y = y * Lazy.force l
let ask l y = if Lazy.is_val l then y else 2.0 * y
let is_refused f = attempt (fun () -> grad f 0.5) = None

let refusals use =
  ( is_refused (fun x -> let l = lazy (x * x) in handled (fun () -> checkpoint (use l) x)),
    is_refused (fun x -> let l = lazy (x * x) in checkpoint (fun y -> handled (fun () -> use l y)) x),
    is_refused (fun x -> let l = lazy (x * x) in handled (fun () -> deriv (use l) x)) )

let main () =
  let (a, b, c), (d, e, f) = (refusals force, refusals ask) in
  (a, b, c, d, e, f)
