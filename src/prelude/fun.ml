(* Part of OCaml's Fun. *)

let id x = x
let const x _ = x
let flip f a b = f b a
let negate test x = not (test x)
let compose f g x = f (g x)

exception Finally_raised of exn

let protect ~finally work =
  let finish () = try finally () with raised -> raise (Finally_raised raised) in
  match work () with
  | result -> finish (); result
  | exception raised -> finish (); raise raised
