(* A prelude function that fails after being stored and called through a table is placed at that call. *)
(* expect-undefined: failure 5 *)
let table = [| List.hd; List.length; (fun l -> List.nth l 0) |]
let call i l =
  table.(i) l
let main () = call 1 [] + call 2 [ 1 ] + call 0 []
