type layer = { weight : real; activation : real -> real }
type network = Layers of layer list
let a = sin = cos
let b (n : network) = print n
let c = List.mem succ [ pred ]
let d x = checkpoint (fun x y -> x + y) x
