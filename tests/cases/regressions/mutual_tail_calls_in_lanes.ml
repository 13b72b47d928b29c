(* Tail calls between two functions take no stack under jacobian_fwd. *)
(* flags: --max-memory 16M *)
(* expect: [1.0, 3000000.0] *)
let rec even n x y = if n = 0 then x else if n < 0 then even 0 x y + odd 0 x y else odd (n - 1) (x + y) y
and odd n x y = if n = 0 then x else if n < 0 then odd 0 x y + even 0 x y else even (n - 1) (x + y) y

let main = jacobian_fwd (fun v -> [| even 3_000_000 v.(0) v.(1) |]) [| 1.0; 2.0 |]
