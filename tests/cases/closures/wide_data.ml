(* Records, variants and closures too wide for registers, built, updated, matched and compared. *)
(* expect: [1, 0, 3436, 6874, 3569, 117, 8, 6, 5, 117, 7, 0, 3, -5, 0, 6, -5, 3, 7, 8, 5, 117, 117] *)
type wide = {
  f0 : int; f1 : int; f2 : int; f3 : int; f4 : int; f5 : int; f6 : int; f7 : int;
  f8 : int; f9 : int; f10 : int; f11 : int; f12 : int; f13 : int; f14 : int; f15 : int;
  f16 : int; f17 : int; f18 : int; f19 : int; f20 : int; f21 : int; f22 : int; f23 : int;
  f24 : int; f25 : int; f26 : int; f27 : int; f28 : int; f29 : int }
type many =
  | Nothing
  | C0 of int * int | C1 of int * int | C2 of int * int | C3 of int * int
  | C4 of int * int | C5 of int * int | C6 of int * int | C7 of int * int
  | C8 of int * int | C9 of int * int | C10 of int * int | C11 of int * int
  | Empty of unit | Wide of wide | Last
let make k = {
  f0 = k + 0; f1 = k + 1; f2 = k + 2; f3 = k + 3; f4 = k + 4; f5 = k + 5; f6 = k + 6; f7 = k + 7;
  f8 = k + 8; f9 = k + 9; f10 = k + 10; f11 = k + 11; f12 = k + 12; f13 = k + 13; f14 = k + 14; f15 = k + 15;
  f16 = k + 16; f17 = k + 17; f18 = k + 18; f19 = k + 19; f20 = k + 20; f21 = k + 21; f22 = k + 22; f23 = k + 23;
  f24 = k + 24; f25 = k + 25; f26 = k + 26; f27 = k + 27; f28 = k + 28; f29 = k + 29 }
let spread {
  f0; f1; f2; f3; f4; f5; f6; f7; f8; f9; f10; f11; f12; f13; f14;
  f15; f16; f17; f18; f19; f20; f21; f22; f23; f24; f25; f26; f27; f28; f29 } =
  let all x =
    x + f0 + f1 + f2 + f3 + f4 + f5 + f6 + f7 + f8 + f9 + f10 + f11 + f12 + f13 + f14 +
    f15 + f16 + f17 + f18 + f19 + f20 + f21 + f22 + f23 + f24 + f25 + f26 + f27 + f28 + f29 in
  let rec even n = if n = 0 then all 0 else List.hd (List.map (fun m -> odd m) [ n - 1 ])
  and odd n = if n = 0 then f29 else even (n - 1) in
  (all, fun n -> even n + all n)
let score = function Nothing -> 0 | C0 (a, b) | C11 (b, a) -> a - b | Wide w -> w.f17 | Empty () -> 5 | Last -> 6 | _ -> 7
let main () =
  let w = make 100 in
  let v = { w with f28 = 0 } and (all, parity) = spread w in
  let values = [ Wide w; C11 (1, 9); Last; Empty (); Wide v; C3 (0, 0); Nothing; C0 (4, 1); C0 (3, 8) ] in
  (compare w v, compare v v, all 1, parity 4, parity 5, List.map score values, List.map score (List.sort compare values))
