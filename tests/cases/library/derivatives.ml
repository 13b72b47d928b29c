(* Derivatives through the containers, complex numbers, draws and the binary form of a real. *)
(* expect: [3.0, 6.0, 2.0, 6.0, 0.25, 0.0, 0.3535533905932738, 8.0, 0.25, 1.0, 5.0, 1.0, 5.0, 2.0] *)
module Reals = Map.Make (Float)

let queued x = let q = Queue.create () and s = Stack.create () in Queue.add (x * x * x) q; Stack.push (Queue.pop q) s; Stack.pop s
let keyed x = Reals.fold (fun key value total -> total + (key * value)) Reals.(empty |> add x x |> add 5.0 1.0) 0.0
let streamed x = Seq.fold_left ( + ) 0.0 (Seq.take 4 (Seq.iterate (fun y -> y * x) 1.0))
let root re im = Complex.sqrt { re; im }
let drawn x = Random.State.float (Random.State.make [| 1 |]) x
let hashed x = let table = Hashtbl.create 1 in Hashtbl.add table x (x * x); Hashtbl.fold (fun key value _ -> key + value) table 0.0
let or_exit x = if x < 0.0 then exit 1 else x * x

let main () =
  ( grad queued 1.0, deriv (grad queued) 1.0, grad keyed 1.0, grad streamed 1.0,
    grad (fun re -> (root re 0.0).re) 4.0, grad (fun re -> (root re 0.0).im) 4.0, grad (fun im -> (root 0.0 im).re) 1.0,
    grad (fun x -> ldexp x 3) 1.0, grad (fun x -> fst (frexp x)) 3.0, grad (fun x -> fst (modf x)) 0.0,
    grad (fun x -> Float.fma x x x) 2.0, grad drawn 2.0 / drawn 1.0, grad hashed 2.0, grad or_exit 1.0 )
