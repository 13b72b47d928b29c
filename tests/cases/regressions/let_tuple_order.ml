(* A let evaluates the whole of its tuple before its pattern reads a mutable field, as a match does. *)
(* expect: [1, 2, 3] *)
let main () =
  let r = ref 0 in
  let ({ contents = a }, _) = (r, incr r) in
  let ((_, { contents = b }), ()) = ((0, r), incr r) in
  match (r, incr r) with { contents = c }, _ -> (a, b, c)
