(* Counts keys in a persistent red-black tree, keeping some of its old versions. *)

type colour = Red | Black
type ('k, 'v) map = Empty | Node of colour * ('k, 'v) map * 'k * 'v * ('k, 'v) map

let balance colour left key value right =
  match (colour, left, key, value, right) with
  | Black, Node (Red, Node (Red, a, xk, xv, b), yk, yv, c), zk, zv, d
  | Black, Node (Red, a, xk, xv, Node (Red, b, yk, yv, c)), zk, zv, d
  | Black, a, xk, xv, Node (Red, Node (Red, b, yk, yv, c), zk, zv, d)
  | Black, a, xk, xv, Node (Red, b, yk, yv, Node (Red, c, zk, zv, d)) ->
      Node (Red, Node (Black, a, xk, xv, b), yk, yv, Node (Black, c, zk, zv, d))
  | _ -> Node (colour, left, key, value, right)

let add (key : int) value map =
  let rec insert = function
    | Empty -> Node (Red, Empty, key, value, Empty)
    | Node (colour, left, k, v, right) ->
        if key < k then balance colour (insert left) k v right
        else if key > k then balance colour left k v (insert right)
        else Node (colour, left, key, value, right)
  in
  match insert map with Node (_, left, k, v, right) -> Node (Black, left, k, v, right) | Empty -> Empty

let rec find (key : int) = function
  | Empty -> None
  | Node (_, left, k, v, right) ->
      if key < k then find key left else if key > k then find key right else Some v

let rec fold f map result =
  match map with Empty -> result | Node (_, left, k, v, right) -> fold f right (f k v (fold f left result))

let () =
  let seed = ref 1 and map = ref Empty and versions = ref [] in
  for i = 1 to 400_000 do
    seed := !seed * 48271 mod 2147483647;
    let key = !seed mod 30_000 in
    let count = match find key !map with Some count -> count | None -> 0 in
    map := add key (count + 1) !map;
    if i mod 100_000 = 0 then versions := !map :: !versions
  done;
  let digest key count hash = ((hash * 31) + (key * count)) mod 1_000_000_007 in
  List.iter (fun version -> Printf.printf "%d\n" (fold digest version 0)) !versions
