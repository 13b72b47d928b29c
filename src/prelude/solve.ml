(* Each solver searches aside, and then gives its answer derivatives by Fixed.implicit. So those depend
   on neither the start nor the number of steps.

   The searches serve reals and arrays alike. They take [map2], which combines two points entry by
   entry, and [norm], which is the greatest size of an entry. *)

open Internal
open Fixed

let _map2 combine (a : real) (b : real) : real = combine a b
let _norm_vec v = largest (length v) (fun i -> at v i)

let _square f (x : real array) =
  let y : real array = f x in
  require_shape (length y = length x) "the function to solve takes {} reals, but returns {}" (length x, length y);
  y

(* A slope, factored, is the logarithm of its magnitude and a function that divides by it. *)

let _factor (slope : real) = (log (magnitude slope), fun residual -> residual / slope)

let _factor_vec complaint slopes =
  match Lu.factor slopes with
  | Some factors -> (Lu.log_volume factors, Lu.substitute factors)
  | None -> failwith complaint

(* The root of [residual] that [search] finds, with its derivatives. *)
let _differentiable map2 factor slope residual search start =
  let x = aside search start in
  match nesting () with
  | 0 -> x
  | _ ->
    let _, divide = factor (aside slope x) in
    implicit (fun x -> map2 ( - ) x (divide (map2 (fun r _ -> variation r) (residual x) x))) x

(* Newton's method. A step is halved until the next would be shorter, which is Deuflhard's test. *)
let _newton map2 norm factor slope f start =
  let is_small step x = exceeds 1e-8 (norm (map2 (fun step x -> step / larger 1.0 (magnitude x)) step x)) in
  let rec descend divide x step length share =
    let part = map2 (fun step _ -> share * step) step x in
    let next = map2 ( - ) x part in
    if is_small part x || exceeds ((1.0 - (share / 4.0)) * length) (norm (divide (f next))) then next
    else descend divide x step length (share / 2.0)
  in
  (* The first step always moves, or a start at a pole, where it is lost in rounding, would pass for a root. *)
  let lengthen step x =
    let least = epsilon_float * magnitude x in
    if exceeds step 0.0 then larger step least else if exceeds 0.0 step then smaller step (-least) else step
  in
  let rec search count x previous previous_volume was_small was_flattening =
    let volume, divide = factor (slope x) in
    let step = divide (f x) in
    require (count < 200 && is_finite (norm step))
      "Newton's method did not converge in {} steps; there may be no simple root near the start" count;
    let bend = magnitude (volume - previous_volume) and moved = norm (map2 ( - ) x previous) in
    (* Near a multiple root, even the last short step changes the slope by a large share. *)
    let is_flattening =
      if exceeds moved 0.0 then exceeds bend 0.1 && exceeds (1e-3 * larger (norm x) (norm start)) moved
      else was_flattening
    in
    if was_small && is_small step x && exceeds 1e-6 bend then begin
      require (not is_flattening) "Newton's method found a multiple root, which it cannot place accurately" ();
      map2 ( - ) x step
    end
    else
      let step = if count = 0 then map2 lengthen step x else step in
      search (count + 1) (descend divide x step (norm step) 1.0) x volume (is_small step x) is_flattening
  in
  search 0 start start 0.0 false false

let newton f start =
  let slope x =
    let slope = deriv f x in
    require (exceeds (magnitude slope) 0.0) "Newton's method met a slope of zero at {}" x;
    slope
  in
  _differentiable _map2 _factor slope f (_newton _map2 size _factor slope f) start

let newton_vec f start =
  let f = _square f and factor = _factor_vec "Newton's method met a singular Jacobian" in
  _differentiable Array.map2 factor (jacobian_fwd f) f (_newton Array.map2 _norm_vec factor (jacobian_fwd f) f) start

(* Repeats f until it changes only the last digit. If rounding keeps it from that, or the limit is
   zero, it is enough that the second half of all the steps has gone nowhere. *)
let _settle map2 norm f start =
  let rec search count x halfway =
    (* Copies, since f may write to its argument, or use the array that it returns again. *)
    let next = map2 (fun y _ -> y) (f (map2 (fun x _ -> x) x x)) x in
    require (count <= 131072 && is_finite (norm next)) "the iteration did not settle in {} steps" (count - 1);
    let change = map2 (fun x next -> (next - x) / larger min_float (magnitude x)) x next in
    let is_near other = exceeds (1e-12 * larger (norm start) (norm next)) (norm (map2 ( - ) next other)) in
    if exceeds (2.0 * epsilon_float) (norm change) then next
    else if count < 64 || count land (count - 1) <> 0 then search (count + 1) next halfway
    else if is_near x && is_near halfway then next
    else search (count + 1) next next
  in
  search 1 start start

let _not_isolated = "the fixed point is not isolated, so the equation does not decide its derivative"

(* A slope within rounding of 1 counts as 1. *)
let _less_one slope = if exceeds 1e-14 (magnitude (slope - 1.0)) then 0.0 else slope - 1.0

(* Only a start that is exactly right leads to such a point, so the result jumps there. *)
let _require_attracting attracts = require attracts "the fixed point repels, so the result has no derivative" ()

let fixed_point f start =
  let slope x =
    let slope = deriv f x in
    _require_attracting (exceeds 1.000001 (magnitude slope));
    if not (exceeds (magnitude (_less_one slope)) 0.0) then failwith _not_isolated;
    slope - 1.0
  in
  _differentiable _map2 _factor slope (fun x -> f x - x) (_settle _map2 size f) start

(* The logarithm of how much a matrix lengthens a vector over many steps, once any transient is over. *)
let _growth matrix =
  let v = ref (Array.init (length matrix) (fun i -> sin (float (i * i) + 1.0))) and growth = ref 0.0 in
  for step = 1 to 256 do
    let next = Array.map (Array.dot !v) matrix in
    let extent = larger min_float (_norm_vec next) in
    v := Array.map (fun x -> x / extent) next;
    if step > 128 then growth := !growth + log extent
  done;
  !growth

let fixed_point_vec f start =
  let f = _square f and less_identity i = Array.mapi (fun j slope -> if i = j then _less_one slope else slope) in
  let slopes x =
    let slopes = jacobian_fwd f x in
    _require_attracting (exceeds 7.0 (_growth slopes));
    Array.mapi less_identity slopes
  in
  let residual x = Array.map2 ( - ) (f x) x in
  _differentiable Array.map2 (_factor_vec _not_isolated) slopes residual (_settle Array.map2 _norm_vec f) start
