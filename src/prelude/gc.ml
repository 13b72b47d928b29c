(* Reference counts free a value as soon as it is dead, so a collection has nothing to do. *)

let minor () = ()
let major () = ()
let full_major () = ()
let compact () = ()
