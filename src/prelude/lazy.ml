(* OCaml's Lazy.

   Differentiated code may not write to what was made outside it, so there are three cases:
   - A suspension of the current region is overwritten with its value, like any ref.
   - One from outside every derivative holds nothing that varies. It is forced in a detached call,
     and differentiated code never reads its state. Its function runs in region 1, below those of
     derivatives. So it cannot write to what is older, and what it makes counts as made outside.
   - One from an enclosing derivative or checkpoint must have been forced there. Its value could
     not be kept, and a second evaluation might give another. *)

open Internal

(* The flag says that it has been forced, and that the function only raises. *)
type 'a _state = ('a, bool * (unit -> 'a)) either
type 'a t = { _held : ('a, 'a _state ref) either }

exception Undefined

external _swap_region : int -> int = "%swap_region"
external _in_region : 'a ref -> bool = "%in_region"
external _kink : string -> 'a = "%fail_kink"
external _detached : ('a -> 'b) -> 'a -> 'b = "%detached"

let _within region f =
  let outer = _swap_region region in
  let result = f () in
  ignore (_swap_region outer);
  result

let _is_outermost state = _within 2 (fun () -> not (_in_region state))

let _run state set f =
  set state (Right (true, fun () -> raise Undefined));
  match f () with
  | value -> set state (Left value); value
  | exception raised -> set state (Right (true, fun () -> raise raised)); raise raised

let _force_own state = match !state with Left value -> value | Right (_, f) -> _run state ( := ) f

let _force_outermost state =
  let set state next = _within 0 (fun () -> state := next) in
  match !state with
  | Left value -> Ok value
  | Right (_, f) -> _within 1 (fun () -> try Ok (_run state set f) with raised -> Error raised)

let _force_enclosing state =
  match !state with
  | Left value -> value
  | Right (true, raise_again) -> raise_again ()
  | Right (false, _) ->
    _kink "Lazy.force has no derivative on an unforced value from outside the inner derivative or checkpoint; force it first"

let _force state =
  match nesting () with
  | 0 -> _force_own state
  | _ when _is_outermost state -> (
    match _detached _force_outermost state with Ok value -> value | Error raised -> raise raised)
  | _ -> if _in_region state then _force_own state else _force_enclosing state

(* Differentiated code may be run again, and would then take another branch if it had been told
   that a suspension from outside was not yet forced. *)
let _is_forced state =
  let look state = match !state with Left _ -> true | Right _ -> false in
  match nesting () with
  | 0 -> look state
  | _ ->
    if _detached look state then true
    else if _in_region state then false
    else _kink "Lazy.is_val has no derivative on an unforced value from outside the derivative or checkpoint; force it first"

let from_val value = { _held = Left value }
let from_fun f = { _held = Right (ref (Right (false, f))) }
let force lazily = match lazily._held with Left value -> value | Right state -> _force state
let force_val = force
let is_val lazily = match lazily._held with Left _ -> true | Right state -> _is_forced state
let map f lazily = from_fun (fun () -> f (force lazily))
let map_val f lazily = if is_val lazily then from_val (f (force lazily)) else map f lazily
