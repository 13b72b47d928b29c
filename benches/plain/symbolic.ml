(* Differentiates and simplifies formulas, as trees, seven times each. *)

type formula =
  | Constant of int
  | X
  | Sum of formula * formula
  | Product of formula * formula
  | Power of formula * int
  | Sine of formula
  | Cosine of formula

let rec derivative = function
  | Constant _ -> Constant 0
  | X -> Constant 1
  | Sum (a, b) -> Sum (derivative a, derivative b)
  | Product (a, b) -> Sum (Product (derivative a, b), Product (a, derivative b))
  | Power (a, n) -> Product (Product (Constant n, Power (a, n - 1)), derivative a)
  | Sine a -> Product (Cosine a, derivative a)
  | Cosine a -> Product (Product (Constant (-1), Sine a), derivative a)

let rec simplify = function
  | Sum (a, b) -> (
      match (simplify a, simplify b) with
      | Constant 0, x | x, Constant 0 -> x
      | Constant m, Constant n -> Constant (m + n)
      | a, b -> Sum (a, b))
  | Product (a, b) -> (
      match (simplify a, simplify b) with
      | Constant 0, _ | _, Constant 0 -> Constant 0
      | Constant 1, x | x, Constant 1 -> x
      | Constant m, Constant n -> Constant (m * n)
      | a, b -> Product (a, b))
  | Power (_, 0) -> Constant 1
  | Power (a, 1) -> simplify a
  | Power (a, n) -> Power (simplify a, n)
  | Sine a -> Sine (simplify a)
  | Cosine a -> Cosine (simplify a)
  | leaf -> leaf

let rec size = function
  | Constant _ | X -> 1
  | Sum (a, b) | Product (a, b) -> 1 + size a + size b
  | Power (a, _) | Sine a | Cosine a -> 1 + size a

let rec repeat n formula = if n = 0 then formula else repeat (n - 1) (simplify (derivative formula))

let () =
  let total = ref 0 in
  for i = 1 to 40 do
    let formula = Product (Sine (Product (Power (X, 3 + (i mod 2)), Cosine X)), Sum (X, Constant i)) in
    total := !total + size (repeat 7 formula)
  done;
  Printf.printf "%d\n" !total
