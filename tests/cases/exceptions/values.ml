(* An exception is a value that can be stored, compared, renamed and matched. *)
(* expect: [true, false, 7, 1, 2, "M.Pair(3, \"a\", 2.5, _)", 5] *)
module M = struct exception Pair of int * string * real * int list  exception Stop end
exception Stop
exception Halt = M.Stop
let kept = ref Not_found
let which e = try raise e with Stop -> 1 | Halt -> 2
let main () =
  kept := M.Pair (7, "", 0.0, []);
  (Failure "a" = Failure "a", Stop = M.Stop, (match !kept with M.Pair (n, _, _, _) -> n | _ -> 0), which Stop, which M.Stop,
   Printexc.to_string (M.Pair (3, "a", 2.5, [])),
   match List.assoc_opt (List.hd []) [ (1, 2) ] with Some n -> n | None | exception Failure _ -> 5)
