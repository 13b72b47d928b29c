(* Lists every way to place queens on a board, by backtracking. *)

let is_safe column placed =
  let rec clear distance = function
    | [] -> true
    | other :: rest -> other <> column && abs (other - column) <> distance && clear (distance + 1) rest
  in
  clear 1 placed

let solutions size =
  let columns = List.init size (fun column -> column) in
  let rec extend row placed =
    if row = size then [ placed ]
    else
      columns
      |> List.filter (fun column -> is_safe column placed)
      |> List.concat_map (fun column -> extend (row + 1) (column :: placed))
  in
  extend 0 []

let () = Printf.printf "%d\n" (List.length (solutions 12))
