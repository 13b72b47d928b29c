let a x = if x then 1
let b x : int = if x then print_int 1
let c x = if x then 1 else "two"
let d = if 1 then () else ()
let e = function 0 -> "zero" | true -> "true"
