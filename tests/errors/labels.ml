let power ?(scale = 1.0) ~exponent x = scale *. (x ** exponent)
let misspelt = power ~exponnent:2.0 3.0
let unknown = power ~base:2.0 3.0
let repeated = power ~exponent:2.0 ~exponent:2.0 3.0
let forgotten = 1.0 +. power 3.0
let surplus = power ~exponent:2.0 3.0 4.0
let wrapped = power ~scale:(Some 1.0) ~exponent:2.0 3.0
let passed = List.map power [ 1.0 ]
let swapped : a:int -> b:int -> int = fun ~b ~a -> a - b
let last x ?(by = 1) = x + by
let never = 1 + last 2
let plain = List.length ~l:[]
