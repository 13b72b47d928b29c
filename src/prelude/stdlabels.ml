(* OCaml's StdLabels. *)

module Array = ArrayLabels
module List = ListLabels
module String = StringLabels
module Bytes = BytesLabels
