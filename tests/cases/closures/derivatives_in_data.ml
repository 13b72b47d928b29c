(* Functions that pass through lists, records and options on their way to a derivative nest only as deep as the text says. *)
(* expect: [12.0, 4.0, 12.0, 2.0, 6.0, 0.0, 12.0, 32.0, 12.0, 12.0, 12.0, 48.0, 8.0, 12.0, 12.0] *)
type layer = { value : real -> real; slope : real -> real }
let cube x = x * x * x
let square x = x * x
let at x fs = List.map (fun f -> f x) fs
let layer f = { value = f; slope = deriv f }
let slope_of = function Some f -> deriv f | None -> fun _ -> 0.0
let main () =
  let first = List.map deriv [ cube; square ] in
  let second = List.map deriv first in
  let layers = List.map (fun l -> layer l.slope) [ layer cube; layer (fun x -> square (square x)) ] in
  ( at 2.0 first, at 2.0 second, at 2.0 (List.map grad second), List.map (fun l -> l.value 2.0) layers,
    List.map (fun d -> d cube 2.0) [ deriv; grad ], slope_of (Some (slope_of (Some cube))) 2.0,
    (List.nth layers 1).slope 2.0,
    List.init 3 (fun n -> (if n = 0 then cube else if n = 1 then deriv cube else grad (deriv cube)) 2.0) )
