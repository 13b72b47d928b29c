(* Builds and walks many short-lived trees while one large tree stays alive. *)

type tree = Leaf | Node of tree * int * tree

let rec build label depth =
  if depth = 0 then Leaf else Node (build (2 * label) (depth - 1), label, build ((2 * label) + 1) (depth - 1))

let rec total = function Leaf -> 0 | Node (left, label, right) -> total left + label + total right

let rec mirror = function
  | Leaf -> Leaf
  | Node (left, label, right) -> Node (mirror right, label + 1, mirror left)

let () =
  let deepest = 18 in
  let lasting = build 1 deepest in
  List.iter
    (fun depth ->
      let sum = ref 0 in
      for label = 1 to 1 lsl (deepest + 3 - depth) do
        sum := !sum + total (mirror (build label depth))
      done;
      Printf.printf "depth %d: %d\n" depth !sum)
    [ 4; 7; 10; 13; 16 ];
  Printf.printf "lasting: %d\n" (total lasting)
