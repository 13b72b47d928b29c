(* The program that the commands are run on. *)

type line = { slope : real; intercept : real }
type point = { x : real; y : real }
type tree = Leaf of real | Node of tree * tree | Empty

let predict line x = (line.slope * x) + line.intercept
let loss line points = Array.sum (Array.map (fun { x; y } -> (predict line x - y) ** 2.0) points)
let main radius angle = (radius * cos angle, radius * sin angle)
let rec total = function Leaf x -> x * x | Node (a, b) -> total a + total b | Empty -> 0.0
let echo (value : int * bool * string * unit * real option * unit option * tree list * real ref) = value
let rows (matrix : real array array) = matrix
let columns (table : line array) = table
let kinked x = abs x + log (x + 1.0)
let rec endless n = 1 + endless (n + 1)
let rec spin n : unit = spin (n + 1)
let wrong x = with_gradient (fun x -> x * x) (fun x -> x) x

module Inner = struct
  let square x = x * x
end
