(* Solvers for y' = f t y. Each step is a fixed share of the interval between two of the given times,
   so those may vary, repeat or fall. *)

open Internal
open Fixed

(* A copy, since f may use the array that it returns again. *)
let _slope f (t : real) (y : real array) =
  let slope : real array = f t y in
  require_shape (length slope = length y) "the state has {} reals, but its slope has {}" (length y, length slope);
  Array.copy slope

let _advance y h slope = Array.init (length y) (fun i -> at y i + (h * slope i))

(* The state at each time. [cross] gets from one time to the next. *)
let _trajectory cross start (times : real array) =
  let y = ref (Array.copy start) in
  Array.init (length times) (fun i ->
      if i > 0 then y := cross (at times (i - 1)) (at times i - at times (i - 1)) !y;
      !y)

let rk4 steps f start times =
  require (steps > 0) "Ode.rk4: the number of steps is {}, but must be positive" steps;
  let cross from span y =
    let h = span / float steps and state = ref y in
    for step = 0 to steps - 1 do
      let t = from + (float step * h) and y = !state in
      let k1 = _slope f t y in
      let k2 = _slope f (t + (0.5 * h)) (_advance y (0.5 * h) (fun i -> at k1 i)) in
      let k3 = _slope f (t + (0.5 * h)) (_advance y (0.5 * h) (fun i -> at k2 i)) in
      let k4 = _slope f (t + h) (_advance y h (fun i -> at k3 i)) in
      state := _advance y (h / 6.0) (fun i -> at k1 i + (2.0 * (at k2 i + at k3 i)) + at k4 i)
    done;
    !state
  in
  _trajectory cross start times

(* Dormand and Prince's tableau: a row for each stage after the first, whose last is the step of
   order 5, and then how far the step of order 4 is from that. *)
let _tableau () =
  [| [| 1.0 / 5.0 |];
     [| 3.0 / 40.0; 9.0 / 40.0 |];
     [| 44.0 / 45.0; -56.0 / 15.0; 32.0 / 9.0 |];
     [| 19372.0 / 6561.0; -25360.0 / 2187.0; 64448.0 / 6561.0; -212.0 / 729.0 |];
     [| 9017.0 / 3168.0; -355.0 / 33.0; 46732.0 / 5247.0; 49.0 / 176.0; -5103.0 / 18656.0 |];
     [| 35.0 / 384.0; 0.0; 500.0 / 1113.0; 125.0 / 192.0; -2187.0 / 6784.0; 11.0 / 84.0 |];
     [| 71.0 / 57600.0; 0.0; -71.0 / 16695.0; 71.0 / 1920.0; -17253.0 / 339200.0; 22.0 / 525.0; -1.0 / 40.0 |] |]

(* The next state, its slope, and the estimate of each entry's error. *)
let _step tableau f t h y first =
  let slopes = Array.make 7 first and state = ref y in
  let mix weights i = sum (length weights) (fun stage -> at weights stage * at (at slopes stage) i) in
  for stage = 1 to 6 do
    let weights = at tableau (stage - 1) in
    state := _advance y h (mix weights);
    slopes.(stage) <- _slope f (t + (smaller 1.0 (Array.sum weights) * h)) !state
  done;
  (!state, at slopes 6, Array.init (length y) (fun i -> h * mix (at tableau 6) i))

(* The worst entry's error, as a share of what is allowed. *)
let _error allowance y (next, _, gaps) =
  if Array.for_all is_finite next then
    largest (length y) (fun i -> at gaps i / allowance (larger (size (at y i)) (size (at next i))))
  else infinity

(* An entry at rest shows no error, however long the step, but its derivatives still move. So [nudge],
   a small change of the state, is taken through the step too. Gives its error, and what it becomes. *)
let _disturb relative step y nudge =
  let _, (moved, _, gaps) = jvp step y nudge in
  let extent = largest (length y) (fun i -> at moved i) in
  ( largest (length y) (fun i -> at gaps i) / (100.0 * relative * larger 1.0 extent),
    if exceeds extent 0.0 then Array.map (fun x -> x / extent) moved else Array.copy nudge )

(* If a slope jumps within a step, and the place of the jump varies, then the derivative lacks a term.
   So that place is found by halving, and [slope] is run there, where a comparison that varies is a
   kink. [slope] takes a share of the step. *)
let _meet_jump slope entry before after =
  let rec narrow count low at_low high at_high =
    if count = 64 then for side = 0 to 1 do ignore (slope (if side = 0 then low else high)) done
    else if exceeds (magnitude (at_high - at_low)) (0.25 * magnitude (after - before)) then
      let middle = 0.5 * (low + high) in
      let at_middle = at (aside slope middle) entry in
      if exceeds (magnitude (at_middle - at_low)) (magnitude (at_high - at_middle)) then
        narrow (count + 1) low at_low middle at_middle
      else narrow (count + 1) middle at_middle high at_high
  in
  narrow 0 0.0 (fix before) 1.0 (fix after)

(* A step across a jump has an error in proportion to the change in the slope. A smooth one has far less. *)
let _meet_jumps allowance f t h y first (next, last, gaps) =
  let slope share = _slope f (t + (share * h)) (_advance y share (fun i -> at next i - at y i)) in
  for i = 0 to length y - 1 do
    let change = magnitude (h * (at last i - at first i)) in
    if exceeds change (1e-4 * allowance (at y i)) && exceeds (magnitude (at gaps i)) (1e-4 * change) then
      _meet_jump slope i (at first i) (at last i)
  done

(* A parameter may drive the derivatives while it leaves the state calm. So a step that shows next to
   no error grows no further than [cautious]. *)
let _resize cautious stride error =
  if exceeds 1e-6 error then smaller (5.0 * stride) (larger stride cautious)
  else stride * larger 0.2 (smaller 5.0 (0.9 * (error ** -0.2)))

let _give_up t why = failwith ("the ODE solver gave up at t = " ^ string_of_float t ^ why)

let _adaptive (relative, absolute) f start times =
  let n = length start and tableau = _tableau () and first = at times 0 in
  let allowance x = fix (absolute + (relative * magnitude x)) in
  let cautious = largest (length times) (fun i -> at times i - first) / 128.0 in
  let slope = ref (_slope f first start) in
  let scaled v = largest n (fun i -> at v i / allowance (at start i)) in
  let stride = ref (smaller cautious (0.01 * larger 1e3 (scaled start) / larger min_float (scaled !slope))) in
  let nudge = ref (Array.init n (fun i -> sin (float (i * i) + 1.0))) in
  let cross from span y =
    let width = larger min_float (magnitude span) in
    let rec go count covered y =
      let t = from + (covered * span) and is_last = exceeds (1.01 * !stride) ((1.0 - covered) * width) in
      let share = if is_last then 1.0 - covered else !stride / width in
      if count = 1_000_000 then _give_up t ", after a million steps: the equation may be stiff";
      if not (exceeds (covered + share) covered) then _give_up t ", where its step vanished: the solution may blow up";
      let step (y, slope) = _step tableau f t (share * span) y slope in
      let trial = aside step (y, !slope) in
      let error = _error allowance y trial and _, _, gaps = trial in
      let rec is_calm i = i < n && (exceeds (1e-6 * allowance (at y i)) (size (at gaps i)) || is_calm (i + 1)) in
      let disturbed, nudged =
        match nesting () with
        | 0 -> (0.0, !nudge)
        | _ when exceeds error 1.0 || not (is_calm 0) -> (0.0, !nudge)
        | _ -> aside (_disturb relative (fun y -> step (y, _slope f t y)) y) !nudge
      in
      let proposal = smaller (_resize cautious (share * width) error) (_resize infinity (share * width) disturbed) in
      if exceeds (larger error disturbed) 1.0 then (stride := proposal; go (count + 1) covered y)
      else begin
        (* Only a step that is accepted is taken with its derivatives. *)
        let next, next_slope, _ =
          match nesting () with
          | 0 -> trial
          | _ ->
            let taken = step (y, !slope) in
            _meet_jumps allowance f t (share * span) y !slope taken;
            taken
        in
        slope := next_slope;
        nudge := nudged;
        (* A step that was cut short says little about the next. *)
        if is_last then (stride := larger !stride proposal; next)
        else (stride := proposal; go (count + 1) (covered + share) next)
      end
    in
    stride := larger !stride min_float;
    go 0 0.0 y
  in
  _trajectory cross start times

let dormand_prince (relative, absolute) f start times =
  require (exceeds relative 0.0 && exceeds absolute 0.0) "Ode.dormand_prince: both tolerances must be positive" ();
  require (Array.for_all is_finite times) "the times of an ODE must be finite" ();
  if length times = 0 then [||] else _adaptive (relative, absolute) f start times

let solve f start times = dormand_prince (1e-9, 1e-12) f start times
