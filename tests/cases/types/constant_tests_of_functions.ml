(* Comparing with a constant constructor looks at no function, so the type may hold one. *)
(* expect: [true, false, true, false, true, false, true, true] *)
type step = Stop | Skip | Go of (real -> real)
type only = Only
let is_empty l = l = []
let main () =
  [ [ sin ] <> []; is_empty [ cos ]; Some exp <> None; None = Some exp; Skip <> Stop; Go sin = Stop;
    [| sin |] <> [||]; Only = Only ]
