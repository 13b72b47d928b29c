(* The program takes the names that the macro would like, and loads a module that does too. *)
(* call: [0.5, {"Circle": 2.0}] *)
(* call: [0.5, 3.0] --entry Inner.f *)
type dual = Dual of real

module Vect = struct
  let zero = 1.0
  let scale = 3.0
end

module List = struct
  include List
  let map = "hidden"
end

module Inner = struct
  let f f x = f * x
end

module Inner = struct end

let ( +. ) a b = a - b
let ( = ) (a : int) b = a < b
let primal = 2.0 and seed = 3.0 and read = 4.0 and list_sum = 5.0 and compare = 6.0 and ref = 7.0
let cos x = sin x * primal

let main main (coordinates : Shapes.t) =
  let area = Shapes.area coordinates and x1 = Dual main in
  print x1;
  let open Float in
  ( (main +. seed) + read + Vect.(zero * scale), Stdlib.cos area, exp main, List.sum [ list_sum; ref; main ],
    x1 > Dual 0.0, 1 = 2, Shapes.grow coordinates )
