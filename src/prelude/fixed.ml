(* Arithmetic for a solver's own decisions. It has no kinks in any mode, and its results are fixed. *)

open Internal

let magnitude x = let x = fix x in if exceeds 0.0 x then -x else x
let larger (a : real) b = fix (if exceeds a b then a else b)
let smaller (a : real) b = fix (if exceeds a b then b else a)
let is_finite x = ordered (x - x) 0.0

(* A NaN counts as infinite. *)
let size x = if ordered x x then magnitude x else infinity

(* The greatest size among term 0 ... term (n - 1). *)
let largest n term =
  let result = ref 0.0 in
  for i = 0 to n - 1 do result := larger !result (size (term i)) done;
  !result

external _detached : ('data1 -> 'data2) -> 'data1 -> 'data2 = "%detached"

(* f x, unseen by the enclosing derivatives. So a trial leaves them no kink, NaN or memory.
   What f returns must be new: activity analysis would not see an alias in it. *)
let aside f x = match nesting () with 0 -> f x | _ -> stop_gradient (_detached f x)

(* Zero, with the derivatives of x. *)
let variation x = x - fix x

(* Gives a solution x of some equation the derivatives that the implicit function theorem does.
   [correct] takes a Newton step, with a fixed slope, against the variation of the residual. That
   leaves the value alone, and makes one more order of derivative exact. *)
let implicit correct x =
  match nesting () with
  | 0 -> x
  | orders ->
    let x = ref x in
    for _order = 1 to orders do x := correct !x done;
    !x
