(* Loops long enough for kernels, with every remainder and with aliased arrays, agree with the same loops over a list of indices. *)
(* expect: [0] *)
let indices low high = List.init (max 0 (high - low + 1)) (fun i -> low + i)
let counted low high f = for i = low to high do f i done
let listed low high f = List.iter f (indices low high)
let run each total pick x =
  let n = Array.length x and a = Array.map sin x and b = Array.map cos x in
  let u = if pick land 1 = 0 then a else b and v = if pick land 2 = 0 then a else b in
  each 0 (n - 1) (fun i -> u.(i) <- u.(i) + (x.(0) * v.(i)));
  each 1 (n - 1) (fun i -> u.(i) <- (0.5 * u.(i)) - (v.(i - 1) * float i / 4096.0));
  each 0 (n - 2) (fun i -> a.(i) <- relu (v.(i + 1) * u.(0) / 4.0) + abs b.(i));
  total n (fun i -> u.(i) * v.(i)) + log (1.0 + total n (fun i -> exp (-.a.(i) * x.(i) * a.(i))))
let one_by_one n term = List.fold_left (fun s i -> s + term i) 0.0 (indices 0 (n - 1))
let differs n pick =
  let x = Array.init n (fun i -> 0.3 + (float ((7 * i) mod 11) / 13.0)) in
  let (y, dx) = value_and_grad (run counted sum pick) x and (z, dz) = value_and_grad (run listed one_by_one pick) x in
  let far p q = abs (p - q) > 1e-10 * (1.0 + abs q) in
  far y z || far (snd (jvp (run counted sum pick) x x)) (Array.dot dz x) || Array.exists (fun b -> b) (Array.map2 far dx dz)
let main () =
  let sizes = indices 0 12 @ indices 30 41 @ [ 511; 512; 513; 1030 ] in
  List.length (List.concat_map (fun n -> List.filter (differs n) [ 0; 1; 2; 3 ]) sizes)
