(* A container never compares what it merely holds. *)
(* expect: [true, true, true, 6.0] *)
module Names = Map.Make (String)
module Tasks = Set.Make (struct type t = int * (real -> real) let compare (a, _) (b, _) = Int.compare a b end)

let table = Hashtbl.create 1
let () = Hashtbl.add table "sin" sin
let queued x = let q = Queue.create () in Queue.add (fun () -> x * x) q; Queue.pop q ()
let main () = (Hashtbl.mem table "sin", Names.(mem "sin" (singleton "sin" sin)), Tasks.(mem (1, cos) (singleton (1, sin))), grad queued 3.0)
