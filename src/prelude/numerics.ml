(* Sums that may be added in any order, which need no qualifier. *)

open Internal

let sum n (term : int -> real) =
  let total = ref 0.0 in
  for i = 0 to n - 1 do
    total := accumulate !total (term i)
  done;
  !total

(* The largest element of an array that is not empty, fixed. What is subtracted before exp cancels
   afterwards, so it needs no derivative, and a tie in choosing it is no kink. *)
let _shift a =
  let largest = ref neg_infinity in
  for i = 0 to length a - 1 do
    let x = fix (at a i) in
    if exceeds x !largest then largest := x
  done;
  !largest

(* The value of logsumexp where one element is at the maximum. It keeps terms that are lost beside 1. *)
let _dominated a shift =
  let term i = let x = fix (at a i) in if exceeds shift x then exp (x - shift) else 0.0 in
  shift + log1p (sum (length a) term)

let logsumexp a =
  require_index (length a > 0) "logsumexp: the array is empty" ();
  let shift = _shift a in
  if exceeds infinity shift && exceeds shift neg_infinity then begin
    let total = sum (length a) (fun i -> exp (at a i - shift)) in
    let result = shift + log total in
    let is_tiny = exceeds 1.001 total && exceeds 1e-6 (fix result * fix result) in
    result + if is_tiny then _dominated a shift - fix result else 0.0
  end else begin
    (* An infinite maximum is the whole answer, and the elements that reach it share the slope. *)
    let at_maximum term = sum (length a) (fun i -> if exceeds shift (at a i) then 0.0 else term (at a i)) in
    at_maximum (fun x -> x) / at_maximum (fun _ -> 1.0)
  end

let softmax a =
  let n = length a and shift = _shift a in
  let weights = allocate n and total = ref 0.0 in
  for i = 0 to n - 1 do
    let weight = exp (at a i - shift) in
    initialise weights i weight;
    total := accumulate !total weight
  done;
  let total = !total and result = allocate n in
  for i = 0 to n - 1 do
    initialise result i (at weights i / total)
  done;
  result
