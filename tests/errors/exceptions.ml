exception Found of int
let a () = raise (Found 1.0)
let b () = raise Found
let c () = raise Not_fonud
let d () = raise None
let e () = try 1 with Exit -> "one"
let f () = try 1 with 0 -> 1
let g () = try 1 with exception Exit -> 2
let h x = match x with exception Exit -> 0
let i x = match x with Some (exception Exit) -> 0 | _ -> 1
let j () = let exception Local of 'a list in 0
let k () = let exception Other = Some in 0
