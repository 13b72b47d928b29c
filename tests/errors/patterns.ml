let a = function (x, x) -> x
let b = function Left x | Right _ -> x
let c (v : (int, string) either) = match v with Left x | Right x -> x
let d = function Some _ -> . | None -> 0
let e = 1 and e = 2
