let first s = s.[0] = "a"
let of_array = [| 1 |].[0]
let sum = 1L + 2L
let shown = Printf.sprintf "%ld" 1
