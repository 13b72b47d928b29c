(* The Float and Int modules, and the constants. *)
(* expect: [1.0, 2.0, 3.0, -1.0, -3.0, 0.0, 2.0, 4503599627370497.0, 1.0, -1.0, 1.4142135623730951, 3.0, 2.0, 2.0, 3.0, 3.141592653589793, 8.0, 2.220446049250313, 1.7976931348623157, 2.2250738585072014, 1, 0, 1, 1, 0, 1, 3, 2, -1, -3, -6, -4, -2, 16] *)
let bit b = if b then 1 else 0
let main () =
  ( List.map Float.round [ 0.5; 1.5; 2.5; -0.5; -2.5; 0.49999999999999994; 2.4; 4503599627370497. ],
    List.map Float.trunc [ 1.7; -1.7 ],
    [ Float.pow 2. 0.5; Float.rem 7. 4.; Float.abs (-2.); Float.max 1. 2.; Float.of_int 3; Float.pi; Float.exp2 3. ],
    [ epsilon_float *. 1e16; max_float /. 1e308; min_float *. 1e308 ],
    List.map bit [ Float.is_nan (infinity -. infinity); Float.is_finite neg_infinity; Float.is_infinite infinity;
                   Float.is_integer 2.; Float.is_integer 2.5; max_float < infinity ],
    [ Int.abs (-3); Int.max 1 2; Int.rem (-7) 2; -7 / 2; lnot 5; -8 asr 1; Float.to_int (-2.7); Int.shift_left 1 4 ] )
