(* A checkpoint runs again on what its arrays held at the call, though rows are swapped and written afterwards, and returned. *)
(* expect: [1, 1, 1] *)
let step m = Array.map (fun row -> Array.mapi (fun j x -> x * m.(j).(0) + sin x) row) m
let run wrap x =
  let m = ref [| [| x.(0); x.(1) |]; [| x.(1) * x.(0); 0.5 |] |] in
  for _ = 1 to 3 do
    let old = !m in
    m := wrap step old;
    old.(0).(0) <- 7.0;
    old.(1) <- !m.(0);
    !m.(0) <- !m.(1);
    !m.(1) <- old.(1);
    !m.(1).(1) <- !m.(1).(1) * x.(0)
  done;
  Array.append !m.(0) !m.(1)
let whole wrap x = let a = Array.map sin x in let b = wrap (Array.map exp) a in a.(0) <- b.(1) * a.(1); a
let close a b = Array.for_all (fun d -> abs d < 1e-12) (Array.map2 ( - ) a b)
let same f g w =
  let x = [| 0.3; 0.7 |] in
  let (y, dx) = vjp f x w and (z, dz) = vjp g x w in
  if close y z && close dx dz then 1 else 0
let main () =
  let rows f = Array.concat (Array.to_list (jacobian_rev f [| 0.3; 0.7 |])) in
  ( same (run checkpoint) (run ( @@ )) [| 1.0; 2.0; 3.0; 4.0 |],
    same (whole checkpoint) (whole ( @@ )) [| 1.0; 2.0 |],
    if close (rows (run checkpoint)) (rows (run ( @@ ))) then 1 else 0 )
