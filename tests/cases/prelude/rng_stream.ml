(* Seed 0 gives SplitMix64's stream from 0, for ever. A copy repeats it, and a split leaves it. *)
(* expect: [8147104208329303767, 0.4315279970485101, 0.4315279970485101, true] *)
let main () =
  let rng = Rng.make 0 in
  let first = Rng.int rng max_int in
  let twin = Rng.copy rng in
  let second = Rng.uniform rng in
  (first, second, Rng.uniform twin, Rng.int (Rng.split rng) max_int <> Rng.int twin max_int)
