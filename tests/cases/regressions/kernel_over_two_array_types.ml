(* The buffer of a sum of exponentials may have another type than the array it is multiplied by, though both hold one real each. *)
(* expect: [40.0, 1.0] *)
let f v = sum (Array.length v) (fun i -> exp (v.(i) - 1.0) * v.(i))
let main () =
  let one = 1.0 in
  let closures = Array.make 1 (fun x -> x * f [| one |] * one) and scaled k = Array.make 2 (fun x -> x * k) in
  let wrapped = Array.init 40 (fun _ -> (1.0, ())) in
  (f (Array.map fst wrapped), closures.(0) ((scaled one).(1) 1.0))
