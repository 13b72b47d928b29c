(* Heat spreads over a square plate from one hot edge. *)

let step source target =
  let n = Array.length source in
  for i = 1 to n - 2 do
    for j = 1 to n - 2 do
      let around = source.(i - 1).(j) +. source.(i + 1).(j) +. source.(i).(j - 1) +. source.(i).(j + 1) in
      target.(i).(j) <- source.(i).(j) +. (0.2 *. (around -. (4.0 *. source.(i).(j))))
    done
  done

let () =
  let n = 256 in
  let plate () = Array.init n (fun i -> Array.make n (if i = 0 then 100.0 else 1.0)) in
  let a = plate () and b = plate () in
  for _ = 1 to 1200 do
    step a b;
    step b a
  done;
  Printf.printf "%.6f\n" (Array.fold_left (Array.fold_left ( +. )) 0.0 a)
