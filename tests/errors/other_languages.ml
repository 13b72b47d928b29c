let a x = x ^ 2.0
let b x = 3.0 * x ^ 2 + 1.0
let c n = "n = " ^ (n + 1)
let d x = x**-1.0
let e n = n % 2
let f Km s = s
let g = let v = [|1.0, 2.0|] in Array.dot v [|1.0; 2.0|]
let Vm = [2.0]
let h = Vm
