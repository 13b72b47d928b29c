let scale x = 2 * sin x
let half (x : real) = x / 2
let root n = sqrt (n + List.length [])
let element a x = a.(floor x)
let double x = 2 * x
let main () = double 1.5
let join a = a + "b"
