(* A key that varies has the kinks of its comparisons. *)
(* expect-undefined: kink 5 *)
let table = Hashtbl.create 1
let () = Hashtbl.add table 2.0 7.0
let f x = x * Option.value (Hashtbl.find_opt table x) ~default:1.0
let main () = (grad f 1.0, grad f 2.0)
