module Vector = struct let norm x = abs x end
type shape = Circle of real | Square of real
type point = { across : real; down : real }
let length = 1.0
let a = lenght
let b = norm 1.0
let c = Vector.nrom 1.0
let d = List.fold_lft
let e = Lisst.length []
let f = Cirlce 1.0
let g p = p.acros
let h (x : shap) = x
let factorial n = if n = 0 then 1 else n * factorial (n - 1)
let i = Nowhere.x
let j = Internal.allocate 1
let k = Array._tabulate
