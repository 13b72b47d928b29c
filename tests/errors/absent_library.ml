let a = Hashtbl.create 16
let b = String.split_on_char
let c = read_line ()
let d x = x == x
let rec ones = 1 :: ones
let rec early = let first = early 0 in fun n -> n + first
