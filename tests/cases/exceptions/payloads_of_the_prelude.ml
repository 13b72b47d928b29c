(* The prelude's exceptions hold OCaml's strings. *)
(* expect: ["Failure(\"hd\")", "Failure(\"nth\")", "Invalid_argument(\"List.nth\")", "Invalid_argument(\"List.map2\")", "Not_found", "Invalid_argument(\"option is None\")", "Invalid_argument(\"Array.make\")", "Invalid_argument(\"Array.sub\")", "Invalid_argument(\"Array.map2: arrays must have the same length\")", "Invalid_argument(\"index out of bounds\")", "Division_by_zero", "Invalid_argument(\"x1\")", "Stdlib.Exit"] *)
let what f = match f () with _ -> "nothing" | exception e -> Printexc.to_string e
let main () =
  [ what (fun () -> List.hd []); what (fun () -> List.nth [ 1 ] 1); what (fun () -> List.nth [ 1 ] (-1));
    what (fun () -> List.map2 ( + ) [ 1 ] []); what (fun () -> List.find (fun n -> n > 1) [ 1 ]);
    what (fun () -> Option.get None); what (fun () -> Array.make_matrix (-1) 1 0); what (fun () -> Array.sub [| 1 |] 0 2);
    what (fun () -> Array.map2 ( + ) [| 1 |] [||]); what (fun () -> [| 1 |].(1) <- 0); what (fun () -> 1 mod 0);
    what (fun () -> invalid_arg ("x" ^ string_of_int 1)); what (fun () -> raise_notrace Exit) ]
