(* The rest of Option. *)

let fold ~none ~some = function Some x -> some x | None -> none
let to_result ~none = function Some x -> Ok x | None -> Error none
let to_seq = function Some x -> Seq.return x | None -> Seq.empty
let equal same a b = match (a, b) with Some x, Some y -> same x y | None, None -> true | _ -> false

let compare order a b =
  match (a, b) with Some x, Some y -> order x y | None, None -> 0 | None, _ -> -1 | _, None -> 1
