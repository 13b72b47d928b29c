(* A binary Tree-LSTM (Tai, Socher and Manning, 2015) learns the sentiment of parsed phrases in
   which "not" reverses whatever it is attached to. The network has the shape of each phrase.

     mljit run examples/tree_lstm.ml *)

type phrase = Word of int | Pair of phrase * phrase
type layer = { weights : real array array; bias : real array }

type model = {
  words : real array array;
  input : layer;
  keep_left : layer;
  keep_right : layer;
  update : layer;
  output : layer;
  readout : real array;
}

(* The network *)

let apply activation layer x =
  Array.map2 (fun row bias -> activation (Array.dot row x + bias)) layer.weights layer.bias

(* The hidden state and the memory cell of a phrase. *)
let rec encode model = function
  | Word w -> (Array.map tanh model.words.(w), model.words.(w))
  | Pair (left, right) ->
      let hidden_left, cell_left = encode model left in
      let hidden_right, cell_right = encode model right in
      let both = Array.append hidden_left hidden_right in
      let gate layer = apply sigmoid layer both in
      let input = gate model.input and update = apply tanh model.update both in
      let keep_left = gate model.keep_left and keep_right = gate model.keep_right in
      let cell =
        Array.init (Array.length input) (fun i ->
            (input.(i) * update.(i)) + (keep_left.(i) * cell_left.(i)) + (keep_right.(i) * cell_right.(i)))
      in
      (Array.map2 (fun output c -> output * tanh c) (gate model.output) cell, cell)

(* The log-odds that a phrase is praise. *)
let score model phrase = Array.dot model.readout (fst (encode model phrase))

(* Mean cross-entropy. A label is 1 for praise and -1 for blame. *)
let loss model examples =
  let cost (phrase, label) = softplus (-.label * score model phrase) in
  Array.sum (Array.map cost examples) / float (Array.length examples)

let gradient model examples = grad (fun model -> loss model examples) model

(* Training *)

let descend rate model slope =
  let vector = Array.map2 (fun x g -> x - (rate * g)) in
  let matrix = Array.map2 vector in
  let layer a g = { weights = matrix a.weights g.weights; bias = vector a.bias g.bias } in
  {
    words = matrix model.words slope.words;
    input = layer model.input slope.input;
    keep_left = layer model.keep_left slope.keep_left;
    keep_right = layer model.keep_right slope.keep_right;
    update = layer model.update slope.update;
    output = layer model.output slope.output;
    readout = vector model.readout slope.readout;
  }

let rng = Rng.make 1

let random_model vocabulary size =
  let vector n = Array.init n (fun _ -> (2.0 * Rng.uniform rng) - 1.0) in
  let matrix rows columns = Array.init rows (fun _ -> vector columns) in
  let layer () = { weights = matrix size (2 * size); bias = Array.make size 0.0 } in
  {
    words = matrix vocabulary size;
    input = layer ();
    keep_left = layer ();
    keep_right = layer ();
    update = layer ();
    output = layer ();
    readout = vector size;
  }

let good = Word 0
let bad = Word 1
let negation = Word 2
let film = Word 3

let rec random_example depth =
  if depth = 0 then if Rng.bernoulli rng 0.5 then (good, 1.0) else (bad, -1.0)
  else
    let phrase, label = random_example (depth - 1) in
    if Rng.bernoulli rng 0.5 then (Pair (negation, phrase), -.label) else (Pair (phrase, film), label)

let random_examples count = Array.init count (fun _ -> random_example (1 + Rng.int rng 4))

let accuracy model examples =
  let mark (phrase, label) = if label * score model phrase > 0.0 then 1.0 else 0.0 in
  Array.sum (Array.map mark examples) / float (Array.length examples)

type report = { first_loss : real; last_loss : real; test_accuracy : real }

let main () =
  let training = random_examples 100 in
  let test = random_examples 100 in
  let model = ref (random_model 4 8) in
  let first_loss = loss !model training in
  for epoch = 1 to 200 do
    model := descend 1.0 !model (gradient !model training);
    if epoch mod 25 = 0 then Printf.printf "epoch %3d   loss %.4f\n%!" epoch (loss !model training)
  done;
  { first_loss; last_loss = loss !model training; test_accuracy = accuracy !model test }
