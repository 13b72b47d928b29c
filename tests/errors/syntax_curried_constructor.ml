type pair = Pair of int * int
let p = Pair 1 2
