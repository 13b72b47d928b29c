let broken = 1 + true
let fine = broken 1 + broken.(0)
let (a, b) = (unknown, 2)
let still_checked = a + b + "c"
