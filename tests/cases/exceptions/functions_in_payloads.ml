(* Closures pass through handlers, and travel in exceptions. *)
(* expect: [12.0, 6.0, 4.0] *)
exception Resume of (real -> real)
let pick k x = if k = 0 then raise (Resume (fun y -> x * x * y)) else if k = 1 then raise (Resume (( * ) x)) else fun y -> y + x * x
let run k x = (try pick k x with Resume f -> f) 2.0
let main () = (grad (run 0) 3.0, 3.0 * deriv (run 1) 3.0, grad (run 2) 2.0)
