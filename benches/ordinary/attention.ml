(* Layers of self-attention, written with nested maps and folds. *)

type head = { query : real array array; key : real array array; value : real array array }

let project weights token =
  Array.map (fun row -> Array.fold_left ( + ) 0.0 (Array.map2 ( * ) row token)) weights

let normalise v =
  let length = sqrt (Array.fold_left (fun total x -> total + (x * x)) 1e-6 v) in
  Array.map (fun x -> x / length) v

let attend tokens head =
  let keys = Array.map (project head.key) tokens and values = Array.map (project head.value) tokens in
  let update token =
    let shares = softmax (project keys (project head.query token)) in
    let parts = Array.map2 (fun share -> Array.map (fun x -> share * x)) shares values in
    normalise (Array.fold_left (Array.map2 ( + )) token parts)
  in
  Array.map update tokens

let loss heads (tokens, targets) =
  let error = Array.map2 (fun x y -> (x - y) * (x - y)) in
  Array.map2 error (List.fold_left attend tokens heads) targets |> Array.map Array.sum |> Array.sum

let gradient heads data = grad (fun heads -> loss heads data) heads

let inputs nudge =
  let source = Sample.source nudge in
  let matrix rows = Sample.matrix source rows 32 0.5 in
  (List.init 4 (fun _ -> { query = matrix 32; key = matrix 32; value = matrix 32 }), (matrix 96, matrix 96))

let expected = 350.656792489
