(* A maximum that occurs twice is a kink. *)
(* expect-undefined: kink 4 *)
let main () =
  grad Array.max [| 1.0; 2.0; 0.0; 2.0 |]
