(* Each application of a functor, and each run of a local module, has exceptions of its own. *)
(* expect: [2, 1] *)
module Make (T : sig type t end) = struct exception Found of T.t  let throw x = raise (Found x) end
module A = Make (Int)
module B = Make (Int)
let with_return body =
  let module M = struct exception Return of int end in
  try body (fun n -> raise (M.Return n)) with M.Return n -> n
let main () =
  ((try B.throw 2 with A.Found _ -> 0 | B.Found n -> n), with_return (fun outer -> 10 + with_return (fun _ -> outer 1)))
