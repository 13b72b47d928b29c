(* One definition serves ints and reals, and what nothing decides is real. *)
(* expect: [9, 2.25, 3, 3.5, 6, 0.0, 11, 3, 1, 2.5, 1, 9223372036854775807, -9223372036854775808, -1, 2] *)
let square x = x * x
let ratio a b = abs (-a) / b
let later = ref []
let main () =
  later := [ 1; 2; 3 ];
  ( square 3, square 1.5, ratio 7 2, ratio 7.0 2.0, List.sum !later, List.sum [], Array.dot [| 1; 2 |] [| 3; 4 |],
    Array.max [| 1; 3; 3 |], Array.min [| 2; 1 |], Array.max [| 2.5; -1.0 |], Array.sum [| 1 |],
    max_int, -9223372036854775808, 0xffffffffffffffff, 1 lsl 65 )
