let a = Printf.sprintf "%d" 1.0
let b = Printf.sprintf "%d" 1 2
let c (format : string) = Printf.printf format
let d = Printf.sprintf "100%"
let e = Printf.sprintf "%y"
let f : (int -> string, unit, string) format = "%s"
let g = Printf.sprintf "%(%d%)"
