(* Pipelines of the standard list functions. *)

let round n =
  let numbers = List.init 1000 (fun i -> ((i * n) + 7) mod 1009) in
  let even, odd = List.partition (fun x -> x mod 2 = 0) numbers in
  let pairs = List.combine numbers (List.rev (odd @ even)) in
  pairs
  |> List.filter (fun (a, b) -> (a + b) mod 3 <> 0)
  |> List.map (fun (a, b) -> (a * b) mod 1000)
  |> List.concat_map (fun x -> if x < 500 then [ x; x + 1 ] else [ x ])
  |> List.filter_map (fun x -> if x mod 5 = 0 then None else Some (x / 2))
  |> List.fold_left ( + ) 0

let () =
  let total = ref 0 in
  for n = 1 to 8000 do
    total := !total + round n
  done;
  Printf.printf "%d\n" !total
