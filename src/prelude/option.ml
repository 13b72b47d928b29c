(* The first part of OCaml's Option. *)

type 'a t = 'a option

let none = None
let some x = Some x
let is_some = function Some _ -> true | None -> false
let is_none = function Some _ -> false | None -> true
let value option default = match option with Some x -> x | None -> default
let get = function Some x -> x | None -> Internal.fail_argument "Option.get: the option is None" "option is None"
let map f = function Some x -> Some (f x) | None -> None
let bind option f = match option with Some x -> f x | None -> None
let join option = value option None
let iter f = function Some x -> f x | None -> ()
let to_list = function Some x -> [ x ] | None -> []
