(* Compiles a small functional language to closures, and runs a program in it. *)

type term =
  | Number of int
  | Variable of int
  | Arithmetic of (int -> int -> int) * term * term
  | If_zero of term * term * term
  | Lambda of term
  | Recursive of term
  | Apply of term * term

type value = Int of int | Function of (value -> value)

let to_int = function Int n -> n | Function _ -> failwith "not a number"
let call f x = match f with Function f -> f x | Int _ -> failwith "not a function"

(* A variable is the number of binders between its use and its own. Recursive binds the function
   itself and then its argument. *)
let rec compile = function
  | Number n ->
      let value = Int n in
      fun _ -> value
  | Variable index -> fun scope -> List.nth scope index
  | Arithmetic (operation, a, b) ->
      let a = compile a and b = compile b in
      fun scope -> Int (operation (to_int (a scope)) (to_int (b scope)))
  | If_zero (test, yes, no) ->
      let test = compile test and yes = compile yes and no = compile no in
      fun scope -> if to_int (test scope) = 0 then yes scope else no scope
  | Lambda body ->
      let body = compile body in
      fun scope -> Function (fun x -> body (x :: scope))
  | Recursive body ->
      let body = compile body in
      fun scope ->
        let rec self x = body (x :: Function self :: scope) in
        Function self
  | Apply (f, x) ->
      let f = compile f and x = compile x in
      fun scope -> call (f scope) (x scope)

(* let rec choose n k = if k = 0 || n = k then 1 else choose (n - 1) (k - 1) + choose (n - 1) k *)
let choose =
  let k = Variable 0 and n = Variable 1 and minus a b = Arithmetic (( - ), a, b) in
  let again k = Apply (Apply (Variable 2, minus n (Number 1)), k) in
  let both = Arithmetic (( + ), again (minus k (Number 1)), again k) in
  Recursive (Lambda (If_zero (k, Number 1, If_zero (minus n k, Number 1, both))))

let () = Printf.printf "%d\n" (to_int (compile (Apply (Apply (choose, Number 24), Number 12)) []))
