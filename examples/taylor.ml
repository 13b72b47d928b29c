(* The exponential as a Taylor series, summed until its terms stop mattering.

     mljit grad examples/taylor.ml 1.5

   The number of terms depends on x. The derivative is that of the terms actually summed. *)

let tolerance = 1e-15

let exponential x =
  iterate
    (fun (n, term, total) ->
      if term * term < tolerance * tolerance then Right total
      else Left (n + 1, term * x / float (n + 1), total + term))
    (0, 1.0, 0.0)

let main x = exponential x
