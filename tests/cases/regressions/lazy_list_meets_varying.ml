(* The value of a lazy list from outside has no shadow, and here it meets a list that has one. *)
(* expect: [3.0, 3.0, 4.0, 4.0] *)
let rec total = function [] -> 0.0 | x :: rest -> x + total rest
let f outside chosen x = x * total (if chosen then Lazy.force outside else [ x ])

let main () =
  let outside = lazy [ 1.0; 2.0 ] in
  (deriv (f outside true) 2.0, grad (f outside true) 2.0, deriv (f outside false) 2.0, grad (f outside false) 2.0)
