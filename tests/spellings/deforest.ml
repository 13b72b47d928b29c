(* deforest: deforested *)
let l = List.init 20 float
let _sum () = List.sum (List.map sqrt l)
let _fold () = l |> List.filter (fun x -> x > 3.0) |> List.fold_left ( + ) 0.0
let _own_map () = let rec squares = function [] -> [] | x :: rest -> (x * x) :: squares rest in List.sum (squares l)
let _own_fold () = let rec total s = function [] -> s | x :: rest -> total (s + x) rest in total 0.0 (List.map sqrt l)
let _iter () = let s = ref 0.0 in List.iter (fun x -> s := !s + x) (List.map sqrt l); !s
