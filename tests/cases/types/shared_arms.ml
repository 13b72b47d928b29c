(* A guard or a body that several paths reach, with variables in different places on each. *)
(* expect: [30, 60, 100, 104, 7, 7, 7, 12, 1, 0, 3] *)
type t = A of int | B of int * int | C
let log = ref []
let note n = log := n :: !log; n > 1
let large = function
  | A x, B (y, _) | B (_, y), A x when (let k = x + y in note k) -> let d = x - y in d * 10
  | (A x, _ | _, A x) -> (match x with y -> y + 100)
  | _ -> let k = 7 in k
let rec count n a b = match a, b with
  | _ when n = 0 -> 0
  | (C, _ | _, C) -> let m = n - 1 in count m b a
  | whole -> (match fst whole with A x -> x | _ -> -1)
let main () =
  let r = List.map large [ A 5, B (2, 0); B (0, 3), A 9; A 0, B (1, 1); C, A 4; C, C; B (1, 1), C ] in
  (r, List.rev !log, count 1_000_000 C (A 1), count 1 (A 3) (A 4))
