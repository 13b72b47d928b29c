(* The row that every iteration reads is itself updated on one of them, through an alias. *)
(* expect: [77.0, 7.0, 7.0, 7.0] *)
let sweep x =
  let n = Array.length x in
  let rows = [| Array.copy x; Array.copy x; Array.copy x |] in
  let pivot = rows.(1) and factor = x.(0) in
  for i = 0 to 2 do
    let row = rows.(i) in
    for j = 0 to n - 1 do
      row.(j) <- row.(j) + (factor * pivot.(j))
    done
  done;
  Array.sum rows.(2)

(* The last row is x (1 + f + f * f), with f = x.(0). *)
let main = grad sweep [| 2.0; 3.0; 4.0; 5.0 |]
