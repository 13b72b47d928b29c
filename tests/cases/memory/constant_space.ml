(* Loops that hold little stay within a small limit, however much they allocate or walk. *)
(* flags: --max-memory 4M *)
(* expect: [500000500000, 500000, 2000, 200000] *)
type stream = { item : int; mutable rest : stream option }

let force s =
  match s.rest with
  | Some rest -> rest
  | None ->
    let rest = { item = s.item + 1; rest = None } in
    s.rest <- Some rest;
    rest

(* Nothing may hold on to the head of the stream. *)
let rec sum_stream s n total = if n = 0 then total else sum_stream (force s) (n - 1) (total + s.item)

let rec ping n l = if n = 0 then List.hd l else pong (n - 1) [ List.hd l + 1; n ]
and pong n l = if n = 0 then List.hd l else ping (n - 1) (List.rev (List.rev l))

let large_arrays () =
  let a = ref [||] in
  for i = 1 to 2000 do a := Array.make (40_000 + (i mod 7 * 5_000)) i done;
  !a.(0)

let strings () =
  let s = ref "" and count = ref 0 in
  for i = 1 to 200_000 do
    s := if i mod 2 = 0 then "constant" else string_of_int i ^ "!";
    if !s <> "" then incr count
  done;
  !count

let main () = [ sum_stream { item = 1; rest = None } 1_000_000 0; ping 1_000_000 [ 0 ]; large_arrays (); strings () ]
