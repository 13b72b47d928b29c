(* The bounds of a loop are tested before it starts, yet the failure reported is the one that comes first. *)
(* expect-undefined: domain 7 *)
let f a b =
  for i = 0 to Array.length a - 1 do
    a.(i + 1) <- a.(i) - 1.0;
    b.(i) <-
      log a.(i + 1)
  done
let main () = f [| 3.0; 0.0; 0.0; 0.0; 0.0 |] (Array.make 4 0.0)
