(* An interpreter in continuation-passing style, with environments as functions and call/cc. *)
(* expect: [20000100000, 6, 3, -1] *)
type term =
  | Num of int | Var of string | Add of term * term | Lam of string * term | App of term * term
  | IfZero of term * term * term | Fix of string * string * term | CallCc of string * term
type value = N of int | F of (value -> (value -> int) -> int)
let bind env name v x = if x = name then v else env x
let number = function N n -> n | F _ -> failwith "not a number"
let rec eval env t k =
  match t with
  | Num n -> k (N n)
  | Var x -> k (env x)
  | Add (a, b) -> eval env a (fun a -> eval env b (fun b -> k (N (number a + number b))))
  | Lam (x, body) -> k (F (fun v k -> eval (bind env x v) body k))
  | App (f, a) -> eval env f (fun f -> eval env a (fun a -> match f with F f -> f a k | N _ -> -1))
  | IfZero (c, a, b) -> eval env c (fun c -> eval env (if number c = 0 then a else b) k)
  | Fix (f, x, body) ->
      let rec self v k = eval (bind (bind env f (F self)) x v) body k in
      k (F self)
  | CallCc (x, body) -> eval (bind env x (F (fun v _ -> k v))) body k
let run t = eval (fun x -> failwith x) t number
let total = Fix ("f", "n", IfZero (Var "n", Num 0, Add (Var "n", App (Var "f", Add (Var "n", Num (-1))))))
let main () =
  [ run (App (total, Num 200_000)); run (Add (Num 1, CallCc ("k", Add (Num 100, App (Var "k", Num 5)))));
    run (App (App (Lam ("x", Lam ("y", Var "x")), Num 3), Num 4)); run (App (Num 1, Num 2)) ]
