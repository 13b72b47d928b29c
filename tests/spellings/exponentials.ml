(* exponentials: by a kernel *)
let a = Array.init 600 (fun i -> float i / 100.0)
let n = Array.length a
let _sum () = sum n (fun i -> exp (-.a.(i)))
let _weighted () = sum n (fun i -> a.(i) * exp (2.0 - a.(n - 1 - i)))
let _mapped () = Array.sum (Array.map exp a)
let _dot () = Array.dot (Array.map exp a) a
let _logsumexp () = logsumexp a
