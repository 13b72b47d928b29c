(* Derivatives go through functors and abstract types, and a local module may hold what varies. *)
(* expect: [12.0, 6.0, 8.0, 18.0] *)
module type RING = sig type t val one : t val mul : t -> t -> t end
module Power (R : RING) = struct let rec power x n = if n = 0 then R.one else R.mul x (power x (n - 1)) end
module Reals = Power (struct type t = real let one = 1.0 let mul = ( * ) end)

module Vector : sig type t val make : real -> real -> t val norm2 : t -> real end = struct
  type t = { x : real; y : real }
  let make x y = { x; y }
  let norm2 v = (v.x * v.x) + (v.y * v.y)
end

let scaled k =
  let module P = Power (struct type t = real let one = k let mul = ( * ) end) in
  P.power k 2

let main () = (grad (fun x -> Reals.power x 3) 2.0, grad Vector.norm2 (Vector.make 3.0 4.0), deriv (grad scaled) 3.0)
