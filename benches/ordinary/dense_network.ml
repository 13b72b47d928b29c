(* The cross-entropy of a dense network on a batch, which has a row for each example. *)

type layer = { weights : real array array; bias : real array }

let affine batch layer = Array.map (Array.map2 ( + ) layer.bias) (Matrix.mul batch layer.weights)

let rec logits batch = function
  | [] -> batch
  | [ last ] -> affine batch last
  | layer :: rest -> logits (Array.map (Array.map tanh) (affine batch layer)) rest

let loss layers (batch, labels) =
  let costs = Array.map2 (fun row label -> logsumexp row - row.(label)) (logits batch layers) labels in
  Array.sum costs / float (Array.length costs)

let gradient layers data = grad (fun layers -> loss layers data) layers

let inputs nudge =
  let source = Sample.source nudge in
  let layer (width, next) =
    let bound = 2.0 / sqrt (float width) in
    { weights = Sample.matrix source width next bound; bias = Sample.vector source next 0.1 }
  in
  let layers = List.map layer [ (196, 128); (128, 128); (128, 10) ] in
  (layers, (Sample.matrix source 256 196 1.0, Array.init 256 (fun _ -> Sample.below source 10)))

let expected = 2.43612539544
