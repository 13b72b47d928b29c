(* Everything is evaluated from left to right as written, record fields and pipes included. *)
(* expect: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22] *)
type r = { a : int; b : int }
let log = ref []
let say n x = log := n :: !log; x
let staged x = say 9 (fun y -> x + y)
let main () =
  let r = { b = say 1 0; a = say 2 0 } in
  ignore { (say 3 r) with b = say 4 0; a = say 5 0 };
  ignore (say 6 0 |> say 7 succ);
  ignore (staged (say 8 0) @@ say 10 0);
  (say 11 [| 0 |]).(say 12 0) <- say 13 0;
  ignore (say 14 0 :: say 15 0 :: say 16 []);
  let add = ( + ) (say 17 0) in
  ignore (add (say 18 0) + add 0);
  let _, x = (say 19 0, say 20 0) in
  (match (say 21 x, say 22 0) with _, 1 -> () | _ -> ());
  List.rev !log
