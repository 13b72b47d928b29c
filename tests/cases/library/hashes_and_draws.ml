(* Hashes, the order of a table and the draws of Random are those of OCaml 4.13. *)
(* expect: [80737749, 840920576, 96711257, 494774787, 822221246, 427553662, 246231400, 496296085, 6828483, 649814505, 297530, 89809344, 14, 45906402, 208250665, 1020160443669429, 501979, 784] *)
type shape = Dot | Line of int * string | Ring | Group of shape list
type point = { x : float; y : float }

let hashes =
  [ Hashtbl.hash (-3); Hashtbl.hash "hello"; Hashtbl.hash 2.5; Hashtbl.hash ('a', true, ()); Hashtbl.hash (List.init 30 succ);
    Hashtbl.hash (Group [ Ring; Line (1, "a"); Group [ Dot ] ]); Hashtbl.hash { x = 1.; y = -0. }; Hashtbl.hash [| Some 1l; None |];
    Hashtbl.hash (-5L, Bytes.make 3 'x', [| 1.5 |]); Hashtbl.hash_param 3 4 (Array.make 300 [ 1 ]) ]

let order =
  let table = Hashtbl.create 1 in
  for i = 0 to 99 do Hashtbl.replace table (i * i mod 71) i done;
  Hashtbl.add table 1 0;
  Hashtbl.remove table 4;
  Hashtbl.fold (fun key value total -> ((total * 31) + key + value) mod 1_000_003) table 0

let draws =
  let first = Random.bits () in
  Random.init 42;
  let second = Random.int 1000 in
  let third = truncate (Random.float 1e9) in
  let fourth = Random.full_int (1 lsl 30) in
  let fifth = Random.full_int (1 lsl 50) in
  let sixth = Int64.to_int (Random.int64 1_000_000L) in
  [ first; second; third; fourth; fifth; sixth; Int32.to_int (Random.int32 1000l) ]

let main () = (hashes, order, draws)
