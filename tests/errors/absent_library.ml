let a = Marshal.to_string
let b = Sys.getenv
let c = open_in "data"
let rec ones = 1 :: ones
let rec early = let first = early 0 in fun n -> n + first
