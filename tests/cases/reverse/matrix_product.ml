(* Matrix.mul agrees with sums of products, on small and large matrices, in every mode and at second order. *)
(* expect: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1] *)
let by_sums a b =
  Array.map (fun row -> Array.init (Array.length b.(0)) (fun j -> sum (Array.length b) (fun k -> row.(k) * b.(k).(j)))) a
let f mul (m, k, n) x =
  let matrix rows columns = Array.init rows (fun i -> Array.init columns (fun j -> sin (x.((i + (2 * j)) mod 5) * float (i + j + 1)))) in
  let fixed = Array.init n (fun i -> [| float i; 1.0 |]) in
  Array.concat (Array.to_list (mul (mul (matrix m k) (matrix k n)) fixed))
let close a b = if Array.for_all (fun d -> abs d < 1e-7) (Array.map2 ( - ) a b) then 1 else 0
let flat m = Array.concat (Array.to_list m)
let main () =
  let x = [| 0.1; 0.2; -0.3; 0.4; 0.5 |] in
  let check sizes =
    let f, g = (f Matrix.mul sizes, f by_sums sizes) and size f x = Array.sum (Array.map sin (f x)) / 100.0 in
    let second f = grad (fun x -> Array.dot x (grad (size f) x)) x in
    [ close (f x) (g x); close (flat (jacobian_fwd f x)) (flat (jacobian_fwd g x));
      close (flat (jacobian_rev f x)) (flat (jacobian_fwd g x)); close (grad (size f) x) (grad (size g) x);
      close (flat (hessian (size f) x)) (flat (hessian (size g) x)); close (second f) (second g) ]
  in
  List.concat_map check [ (2, 3, 4); (9, 11, 7) ]
