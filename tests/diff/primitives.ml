(* Every primitive, in the middle of its domain and where its slope is easily lost. *)
(* call: [0.3, 1.7] *)
(* call: [-0.6, 40.0] *)
(* call: [1e-9, 20.5] *)
let main x y =
  [ [ x + y; x - y; x * y; x / y; -x; +x; x +. y; x -. y; x *. y; x /. y; -.x; abs x; abs_float x; relu x ];
    [ floor x; ceil x; mod_float y x; sqrt y; cbrt x; hypot x y; y ** x; x ** 3.0; 2.0 ** x; powi x (-3) ];
    [ exp x; expm1 x; log y; log2 y; log10 y; log1p x; sin x; cos x; tan x; asin x; acos x; atan x ];
    [ atan2 x y; sinh x; cosh x; tanh x; tanh y; asinh x; asinh (x * 1e200); acosh y; atanh x ];
    [ sigmoid x; sigmoid y; sigmoid (-y); softplus x; erf x; erfc x; lgamma y; digamma y; polygamma y 2 ];
    [ float (truncate (x + 2.5)); x * 1e-200 / (y * 1e-200); (match sign x with Neg -> x | Pos -> y) ] ]
