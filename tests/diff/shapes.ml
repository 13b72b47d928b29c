(* A module that names.ml loads. *)
module Kinds = struct
  type t = Circle of real | Square of real
end

include Kinds

let map_shapes_kinds_t = 2.0
let area = function Circle r -> pi * r * r | Square side -> side * side
let grow = function Circle r -> Circle (map_shapes_kinds_t * r) | square -> square
