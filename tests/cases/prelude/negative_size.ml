(* A list cannot have a negative size. *)
(* expect-undefined: index 4 *)
let main () =
  List.init (-1) float
