(* Forty levels of higher-order functions that each call the level below twice compile in linear time. *)
(* expect: [16, 31, 166, 120] *)
let f0 g x = g x
let f1 g x = if x mod 2 = 0 then f0 g (x / 2) else f0 g (x + 1) + 1
let f2 g x = if x mod 2 = 0 then f1 g (x / 2) else f1 g (x + 1) + 1
let f3 g x = if x mod 2 = 0 then f2 g (x / 2) else f2 g (x + 1) + 1
let f4 g x = if x mod 2 = 0 then f3 g (x / 2) else f3 g (x + 1) + 1
let f5 g x = if x mod 2 = 0 then f4 g (x / 2) else f4 g (x + 1) + 1
let f6 g x = if x mod 2 = 0 then f5 g (x / 2) else f5 g (x + 1) + 1
let f7 g x = if x mod 2 = 0 then f6 g (x / 2) else f6 g (x + 1) + 1
let f8 g x = if x mod 2 = 0 then f7 g (x / 2) else f7 g (x + 1) + 1
let f9 g x = if x mod 2 = 0 then f8 g (x / 2) else f8 g (x + 1) + 1
let f10 g x = if x mod 2 = 0 then f9 g (x / 2) else f9 g (x + 1) + 1
let f11 g x = if x mod 2 = 0 then f10 g (x / 2) else f10 g (x + 1) + 1
let f12 g x = if x mod 2 = 0 then f11 g (x / 2) else f11 g (x + 1) + 1
let f13 g x = if x mod 2 = 0 then f12 g (x / 2) else f12 g (x + 1) + 1
let f14 g x = if x mod 2 = 0 then f13 g (x / 2) else f13 g (x + 1) + 1
let f15 g x = if x mod 2 = 0 then f14 g (x / 2) else f14 g (x + 1) + 1
let f16 g x = if x mod 2 = 0 then f15 g (x / 2) else f15 g (x + 1) + 1
let f17 g x = if x mod 2 = 0 then f16 g (x / 2) else f16 g (x + 1) + 1
let f18 g x = if x mod 2 = 0 then f17 g (x / 2) else f17 g (x + 1) + 1
let f19 g x = if x mod 2 = 0 then f18 g (x / 2) else f18 g (x + 1) + 1
let f20 g x = if x mod 2 = 0 then f19 g (x / 2) else f19 g (x + 1) + 1
let f21 g x = if x mod 2 = 0 then f20 g (x / 2) else f20 g (x + 1) + 1
let f22 g x = if x mod 2 = 0 then f21 g (x / 2) else f21 g (x + 1) + 1
let f23 g x = if x mod 2 = 0 then f22 g (x / 2) else f22 g (x + 1) + 1
let f24 g x = if x mod 2 = 0 then f23 g (x / 2) else f23 g (x + 1) + 1
let f25 g x = if x mod 2 = 0 then f24 g (x / 2) else f24 g (x + 1) + 1
let f26 g x = if x mod 2 = 0 then f25 g (x / 2) else f25 g (x + 1) + 1
let f27 g x = if x mod 2 = 0 then f26 g (x / 2) else f26 g (x + 1) + 1
let f28 g x = if x mod 2 = 0 then f27 g (x / 2) else f27 g (x + 1) + 1
let f29 g x = if x mod 2 = 0 then f28 g (x / 2) else f28 g (x + 1) + 1
let f30 g x = if x mod 2 = 0 then f29 g (x / 2) else f29 g (x + 1) + 1
let f31 g x = if x mod 2 = 0 then f30 g (x / 2) else f30 g (x + 1) + 1
let f32 g x = if x mod 2 = 0 then f31 g (x / 2) else f31 g (x + 1) + 1
let f33 g x = if x mod 2 = 0 then f32 g (x / 2) else f32 g (x + 1) + 1
let f34 g x = if x mod 2 = 0 then f33 g (x / 2) else f33 g (x + 1) + 1
let f35 g x = if x mod 2 = 0 then f34 g (x / 2) else f34 g (x + 1) + 1
let f36 g x = if x mod 2 = 0 then f35 g (x / 2) else f35 g (x + 1) + 1
let f37 g x = if x mod 2 = 0 then f36 g (x / 2) else f36 g (x + 1) + 1
let f38 g x = if x mod 2 = 0 then f37 g (x / 2) else f37 g (x + 1) + 1
let f39 g x = if x mod 2 = 0 then f38 g (x / 2) else f38 g (x + 1) + 1
let f40 g x = if x mod 2 = 0 then f39 g (x / 2) else f39 g (x + 1) + 1
let c0 x = x + 1
let both f g x = if x mod 3 = 0 then f (x + 1) else g (x + 2)
let main () =
  let k = List.length [ 1; 2 ] in
  let d0 x = x * k in
  let d1 = both d0 d0 in let d2 = both d1 d1 in let d3 = both d2 d2 in let d4 = both d3 d3 in
  let d5 = both d4 d4 in let d6 = both d5 d5 in let d7 = both d6 d6 in let d8 = both d7 d7 in
  let d9 = both d8 d8 in let d10 = both d9 d9 in let d11 = both d10 d10 in let d12 = both d11 d11 in
  let d13 = both d12 d12 in let d14 = both d13 d13 in let d15 = both d14 d14 in let d16 = both d15 d15 in
  let d17 = both d16 d16 in let d18 = both d17 d17 in let d19 = both d18 d18 in let d20 = both d19 d19 in
  let d21 = both d20 d20 in let d22 = both d21 d21 in let d23 = both d22 d22 in let d24 = both d23 d23 in
  let d25 = both d24 d24 in let d26 = both d25 d25 in let d27 = both d26 d26 in let d28 = both d27 d27 in
  let d29 = both d28 d28 in let d30 = both d29 d29 in let d31 = both d30 d30 in let d32 = both d31 d31 in
  let d33 = both d32 d32 in let d34 = both d33 d33 in let d35 = both d34 d34 in let d36 = both d35 d35 in
  let d37 = both d36 d36 in let d38 = both d37 d37 in let d39 = both d38 d38 in let d40 = both d39 d39 in
  (f40 c0 123456789, List.map (fun g -> f40 g 987654321) [ c0; d40 ], d40 0)
