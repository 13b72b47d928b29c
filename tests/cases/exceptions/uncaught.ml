(* An exception of the program's own that nothing catches is a failure, even with a NaN in it. *)
(* expect-undefined: failure 4 *)
exception Diverged of real * (int -> int)
let step () = raise (Diverged (infinity - infinity, succ))
let main () = try step () with Not_found -> 0
