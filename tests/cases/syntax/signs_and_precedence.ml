(* Unary minus, the levels of the operators, and how far if, let, match and fun reach. *)
(* expect: [9, -9, -20, 2, -11, 4, 3, 16, 10, -10, 4.0, 512.0, 0.25, 0.125, 4.0, 123, 33, 34, 2, 6, 3, 2, 7, 6, 2, 3, 4, 5, 4, 6, 1, 9, 1, 5, 1, 2, 2, 4, 5, 10, 11] *)
type r = { mutable f : int; g : int array }
let f = 10
let ( +| ) a b = (10 * a) + b
let ( **| ) a b = (10 * a) + b
let ( @| ) a b = (10 * a) + b
let ( !! ) r = !r + 1
let main () =
  let x = 2. and log = ref [] in
  let note n = log := n :: !log in
  let cell = ref { f = 1; g = [| 7; 8 |] } and row = ref [| [| 1; 2 |] |] in
  !cell.f <- !cell.g.(1) + 1;
  !row.(0).(1) <- 5;
  if false then note 1; note 2;
  if true then if false then note 3 else note 4;
  if false then cell := { !cell with f = 0 } else note 5;
  (if false then let k = 6 in note k; note 7);
  begin match 1 with 0 -> note 8; note 9 | _ -> note 10; note 11; end;
  begin end;
  let pair = ref (0, 0) in
  pair := 1, 2;
  ( [ f -1; - f + 1; 2 * - f; 1 - -1; - succ f; 7 - 2 - 1; 1 + 2 * 3 mod 4; 1 lsl 2 lsl 1; 6 land 3 lor 8; ~- f ],
    [ -. x ** 2.; 2. ** 3. ** 2.; 2. ** -. x; 1. /. 2. /. 4.; -2. ** 2. ],
    [ 1 +| 2 +| 3; 1 **| 2 **| 3; 1 @| 2 @| 3 + 1; !! (ref 1); ( * ) 2 3; ( mod ) 7 4 ],
    (1 + if true then 1 else 2 + 10), (1 + let y = 2 in y * 3), (2 * match 0 with 0 -> 3 | _ -> 4 + 100),
    1 + 1 :: 3 :: [ 4 ] @ ( :: ) (5, []), (succ @@ succ @@ 1 + 1), (1 + 1 |> succ |> fun n -> n * 2),
    (if not false && 1 < 2 = true || false then 1 else 0),
    !cell.f, !row, !pair, List.rev !log )
