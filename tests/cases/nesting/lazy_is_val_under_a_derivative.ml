(* Differentiated code may ask about its own lazy values, and about any that has been forced. *)
(* expect: 12.0 *)
let k = lazy (sqrt 9.0)

let f x =
  let square = lazy (x * x) in
  assert (not (Lazy.is_val square));
  let y = Lazy.force square * Lazy.force k in
  assert (Lazy.is_val square && Lazy.is_val k);
  y

let main () = grad f 2.0
