(* Symbolic regression: the squared error of a formula, as a function of the constants in it. *)

type formula =
  | Input
  | Constant of real
  | Sum of formula * formula
  | Product of formula * formula
  | Squash of real * formula

let rec evaluate x = function
  | Input -> x
  | Constant c -> c
  | Sum (a, b) -> evaluate x a + evaluate x b
  | Product (a, b) -> evaluate x a * evaluate x b
  | Squash (gain, a) ->
      let y = evaluate x a in
      gain * y / (1.0 + (y * y))

let loss formula samples =
  let add total (x, y) =
    let error = evaluate x formula - y in
    total + (error * error)
  in
  List.fold_left add 0.0 samples

let gradient formula samples = grad (fun formula -> loss formula samples) formula

let inputs nudge =
  let source = Sample.source nudge in
  let number () = Sample.between source (-1.0) 1.0 in
  let rec grow depth =
    if depth = 0 then if Sample.below source 2 = 0 then Input else Constant (number ())
    else
      match Sample.below source 5 with
      | 0 -> Squash (2.0 + number (), grow (depth - 1))
      | 1 -> Product (grow (depth - 1), grow (depth - 1))
      | _ -> Sum (grow (depth - 1), grow (depth - 1))
  in
  (Squash (1.0, grow 10), List.init 2000 (fun _ -> (number (), number ())))

let expected = 721.573833063
