(* What was read from a mutable place survives a write to that place, here or in any callee. *)
(* expect: [6, 6, 5, 6, 15, 3] *)
type node = { value : int; mutable next : node option }

let rec total = function [] -> 0 | x :: rest -> x + total rest
let fresh n = List.init 3 (fun i -> n + i)
let shared = ref (fresh 1)
let rec replace_after n = if n = 0 then shared := fresh 100 else (replace_after (n - 1); ignore (fresh 50))
let rec total_after_replacing n l = if n = 0 then (replace_after 2; total l) else 0 + total_after_replacing (n - 1) l

let in_place () =
  let rows = Array.init 2 (fun _ -> fresh 1) in
  let row = rows.(0) in
  rows.(0) <- [];
  rows.(1) <- fresh 7;
  total row

let in_a_callee () =
  shared := fresh 1;
  let l = !shared in
  replace_after 3;
  total l

let only_the_tail_outlives_it () =
  shared := fresh 1;
  match !shared with
  | [] -> 0
  | _ :: rest -> replace_after 1; total rest

let as_an_argument () =
  shared := fresh 1;
  total_after_replacing 2 !shared

let unlinked_while_walked () =
  let rec chain n = if n = 0 then None else Some { value = n; next = chain (n - 1) } in
  let head = { value = 0; next = chain 5 } in
  let here = ref head.next and sum = ref 0 and going = ref true in
  while !going do
    match !here with
    | None -> going := false
    | Some node ->
      head.next <- node.next;
      ignore (chain 1);
      sum := !sum + node.value;
      here := node.next
  done;
  !sum

let walked_across_iterations () =
  shared := fresh 0;
  let here = ref !shared and sum = ref 0 in
  for _ = 1 to 3 do
    (match !here with [] -> () | x :: rest -> sum := !sum + x; here := rest);
    replace_after 0
  done;
  !sum

let main () =
  [ in_place (); in_a_callee (); only_the_tail_outlives_it (); as_an_argument ();
    unlinked_while_walked (); walked_across_iterations () ]
