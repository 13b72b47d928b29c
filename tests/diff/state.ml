(* Mutation with aliasing, a cycle, and the operators that only mark a computation. *)
(* call: [[0.3, 0.5, -0.2], 4] *)
type node = { mutable level : real; mutable next : node option }

let main xs turns =
  let nodes = Array.map (fun level -> { level; next = None }) xs in
  Array.iteri (fun i node -> node.next <- Some nodes.((i + 1) mod Array.length nodes)) nodes;
  let here = ref nodes.(0) and count = ref 0 in
  let before = stop_gradient (count, Array.sub xs 0 2) and frozen x = stop_gradient x in
  while !here.next <> None && !count < turns do
    let there = Option.get !here.next in
    there.level <- there.level + checkpoint (fun (x, y) -> sin (x * y)) (!here.level, there.level);
    here := there;
    incr count
  done;
  (Array.map (fun node -> node.level) nodes, before, xs.(0) * frozen xs.(0), frozen [ xs.(1) ], frozen turns)
