(* The loss of a stack of LSTM layers that predicts each vector of a sequence from those before it.
   Every weight matrix is diagonal.

   Layer l has its weights in main.(2l) and its biases in main.(2l + 1), each for the forget, input,
   output and change gates in turn. Its hidden state is state.(2l) and its cell state.(2l + 1).
   The rows of extra are the input's weights, the output's weights and the output's biases. *)

(* Updates hidden and cell. *)
let advance weights biases hidden cell input =
  let width = Array.length input in
  for i = 0 to width - 1 do
    let gate number x = (x * weights.((number * width) + i)) + biases.((number * width) + i) in
    let forget = sigmoid (gate 0 input.(i)) and admit = sigmoid (gate 1 hidden.(i)) in
    let emit = sigmoid (gate 2 input.(i)) and change = tanh (gate 3 hidden.(i)) in
    cell.(i) <- (cell.(i) * forget) + (admit * change);
    hidden.(i) <- emit * tanh cell.(i)
  done

let predict main extra state input =
  let signal = ref (Array.map2 ( * ) input extra.(0)) in
  for layer = 0 to (Array.length main / 2) - 1 do
    let hidden = state.(2 * layer) and cell = state.((2 * layer) + 1) in
    advance main.(2 * layer) main.((2 * layer) + 1) hidden cell !signal;
    signal := hidden
  done;
  Array.mapi (fun i x -> (x * extra.(1).(i)) + extra.(2).(i)) !signal

(* The 2 is part of GradBench's definition. *)
let log_likelihood prediction truth =
  let width = Array.length prediction in
  let normaliser = log (2.0 + sum width (fun i -> exp prediction.(i))) in
  sum width (fun i -> truth.(i) * (prediction.(i) - normaliser))

let objective (main, extra) state sequence =
  let state = Array.map Array.copy state and steps = Array.length sequence - 1 in
  let total = ref 0.0 in
  for t = 0 to steps - 1 do
    total := !total + log_likelihood (predict main extra state sequence.(t)) sequence.(t + 1)
  done;
  -. !total / float (steps * Array.length sequence.(0))

let jacobian parameters state sequence =
  grad (fun parameters -> objective parameters state sequence) parameters
