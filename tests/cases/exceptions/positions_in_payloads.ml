(* Match_failure and Assert_failure hold a line, and a column counted from 0. *)
(* expect: [3, 14, 4, 17] *)
let first l = match l with x :: _ -> x
let positive n = assert (n > 0)
let main () =
  ((try first [] with Match_failure (_, line, column) -> (line, column)),
   (try positive 0; (0, 0) with Assert_failure (_, line, column) -> (line, column)))
