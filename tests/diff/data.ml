(* Arguments, results, comparisons and printing at declared types. *)
(* call: [{"Node": [{"Leaf": 0.5}, {"Branches": [{"Leaf": 1.5}, "Empty"]}]}, {"weights": [0.1, 0.2], "bias": {"Left": 2.0}, "name": "m", "calls": 3}, {"Cons": [0.7, {"Cons": [4, "Nil"]}]}] *)
type vector = real array
type 'a labelled = { label : string; item : 'a }
type void = |

type tree = Leaf of float | Empty | Node of tree * tree | Branches of forest | Never of void
and forest = tree list

type model = { weights : vector; bias : (real, int) either; name : string; mutable calls : int }
type ('a, 'b) alternating = Nil | Cons of 'a * ('b, 'a) alternating

type outer = { size : real; inner : inner option }
and inner = { size : real ref; count : int }

let rec scale (by : real) : tree -> tree = function
  | Leaf x -> Leaf (by * x)
  | Empty -> Empty
  | Node (a, b) -> Node (scale by a, scale (by * by) b)
  | Branches all -> Branches (List.map (scale (sin by)) all)
  | Never _ -> .

let main tree model (mixed : (real, int) alternating) =
  let by = Array.sum model.weights + match model.bias with Left x -> x | Right n -> float n in
  let model = { model with name = model.name ^ "'" } in
  model.calls <- model.calls + 1;
  let scaled = scale by tree and nested = { size = by; inner = Some { size = ref (by * by); count = 1 } } in
  print (scaled, nested);
  List.iter (Printf.printf "%s %5.2f\n" model.name) [ by; -by ];
  print_endline (Printf.sprintf "%d %g " 1 by ^ string_of_float by);
  print_float by;
  ( { label = "scaled"; item = scaled }, { model with weights = [| by |] }, Cons (1, mixed), nested,
    [ compare scaled tree; compare Empty tree; compare (Leaf by) Empty; compare model.weights [| by |] ],
    (scaled < tree, [ by ] = [], Some by >= None, mixed <> Nil) )
