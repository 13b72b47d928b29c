type point = { x : real; y : real; z : real }
type 'a cell = { mutable value : 'a; name : string }
let a = { x = 1.0 }
let b = { x = 1.0; y = 2.0; x = 3.0 }
let c = { x = 1.0; y = 2.0; name = "c" }
let d (p : point) = p.value
let e cell = cell.name <- "e"
let f (p : point) = p.w
let g = { { value = 1; name = "" } with name = 2 }
