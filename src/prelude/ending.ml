(* What is done at the end of a call. The compiler adds a call of [run] to the entry. *)

external _exit : int -> unit = "%exit"

let _actions : (unit -> unit) list ref = ref []
let at_exit action = _actions := action :: !_actions

let rec run () =
  match !_actions with
  | [] -> ()
  | action :: rest -> _actions := rest; action (); run ()

(* Differentiated code could not write to what the actions do. *)
let exit status =
  (match Internal.nesting () with 0 -> run () | _ -> ());
  _exit status;
  failwith "exit"
