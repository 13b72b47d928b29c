(* Derivatives through a boxed tuple and a boxed closure, where a fixed part keeps its ordinary kinks. *)
(* expect: [1028.0, 2.0, 351.0, 351.0, 14.0, 27.0] *)
let wide x = (0.0, x * 2.0, x * 3.0, x * 4.0, x * 5.0, x * 6.0, x * 7.0, x * 8.0, x * 9.0, x * 10.0, x * 11.0, x * 12.0, x * 13.0, x * 14.0, x * 15.0, x * 16.0, x * 17.0, x * 18.0, x * 19.0, x * 20.0, x * 21.0, x * 22.0, x * 23.0, x * 24.0, x * 25.0, x * 26.0)
let total (x0, x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20, x21, x22, x23, x24, x25) =
  let parts () = abs x0 + x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9 + x10 + x11 + x12 + x13 + x14 + x15 + x16 + x17 + x18 + x19 + x20 + x21 + x22 + x23 + x24 + x25 in
  List.hd (List.map (fun k -> k + parts ()) [ 0.0 ])
let half x = (x, x, x, x, x, x, x, x, x, x, x, x, x, x * x)
let last (_, _, _, _, _, _, _, _, _, _, _, _, _, x) = x
let main () =
  let (_, second, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _, _) = snd (jvp wide 3.0 1.0) in
  let f x = total (wide x) + x - 25.0 in
  (f 3.0, second, deriv f 3.0, grad f 3.0, last (snd (jvp half 7.0 1.0)), snd (vjp half 7.0 (half 1.0)))
