let a = Array.length [ 1; 2 ]
let b = List.length [| 1.0 |]
let c = [ 1, 2; 3 ]
let d : int list = [ 1, 2 ]
let count = ref 0
let e = count + 1
let f (n : int) = n := 1
