(* Terms that are computed again, rows that are copied once and updates in place, against forward mode. *)
(* expect: [true, true, true, true, true, true] *)
let two_sums x =
  let k = x.(0) * x.(1) in
  let s = ref k and t = ref 0.0 in
  for i = 0 to 9 do
    let y = ref (k + float i) in
    for j = 0 to Array.length x - 1 do y := (0.3 * !y * x.(j)) + k done;
    s := !s + !y;
    t := !t - (!y * !y)
  done;
  sin !s * cos (0.1 * !t)

let rec nested_sums n x =
  let term i = Array.fold_left (fun y c -> (y * c) + 0.5) x.(1) (Array.map (fun c -> c * float i * 0.1) x) in
  if n = 0 then 0.0 else log (9.0 + sum (n + 3) term) * (1.0 + nested_sums (n - 1) (Array.map sin x))

let data_written_afterwards x =
  let d = Array.make 9 0.5 in
  let term _ = let y = ref 1.0 in for j = 0 to 8 do y := (!y * x.(j)) + d.(j) done; !y * !y in
  let r = sqrt (sum 6 term) in
  d.(3) <- 7.0;
  r * Array.sum d

let rows x = Array.init 4 (fun i -> Array.map (fun c -> c + float i) x)
let squares a = Array.sum (Array.map (fun row -> Array.dot row row) a)

let aliased_pivots x =
  let a = rows x in
  a.(3) <- a.(1);
  for k = 0 to 3 do
    for i = 0 to 3 do
      let c = 0.1 * sin a.(i).(k) in
      for j = 8 downto k do a.(i).(j) <- (a.(i).(j) * 0.9) + (c * a.(k).(j)) done;
      if i = 2 then a.(k).(5) <- c
    done
  done;
  squares a

let swapped_pivots x =
  let a = rows x in
  for i = 0 to 3 do
    let c = sin a.(i).(0) and row = a.(i) and pivot = a.(1) in
    for j = 2 to 7 do row.(j) <- pivot.(j) * c done;
    if i = 1 then (a.(1) <- a.(0); a.(0) <- pivot)
  done;
  squares a

let stale_updates x =
  let a = Array.copy x in
  for i = 0 to 8 do
    let j = i * 2 mod 9 and old = a.(i) in
    a.(j) <- a.(j) - (a.(i) * a.(j) * 0.1);
    a.(i) <- old + sin a.(j);
    a.(j) <- a.(j) + a.(j)
  done;
  Array.dot a a

let agrees f =
  let x = Array.init 9 (fun i -> 0.9 * sin (float i + 0.3)) and v = Array.init 9 (fun i -> cos (float i * 1.7)) in
  let slope x = snd (jvp f x v) and reverse x = Array.dot (grad f x) v in
  let close a b = abs (a - b) < 1e-10 * abs b in
  close (reverse x) (slope x) && close (Array.dot (grad reverse x) v) (snd (jvp slope x v))

let main =
  ( agrees two_sums,
    agrees (nested_sums 3),
    agrees data_written_afterwards,
    agrees aliased_pivots,
    agrees swapped_pivots,
    agrees stale_updates )
