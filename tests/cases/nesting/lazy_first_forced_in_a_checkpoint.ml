(* The checkpoint cannot keep the value, and a second evaluation would see the write. f 0.5 is 0.375. *)
(* expect-undefined: kink 6 *)
let f x =
  let r = ref x in
  let l = lazy (!r * !r) in
  let y = checkpoint (fun x -> x * Lazy.force l) x in
  r := 3.0 * x;
  y + Lazy.force l

let main () = value_and_grad f 0.5
