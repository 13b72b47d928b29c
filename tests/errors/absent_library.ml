let a = Marshal.to_string
let b = Sys.getenv
let c = open_in "data"
