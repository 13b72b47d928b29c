(* Fun.protect runs its clean-up on both ways out. *)
(* expect: [1, 2, 3, 2] *)
let runs = ref 0
let guarded work = Fun.protect ~finally:(fun () -> incr runs) work
let main () =
  let a = guarded (fun () -> 1) in
  let b = try guarded (fun () -> raise Exit) with Exit -> 2 in
  let c = try Fun.protect ~finally:(fun () -> raise Exit) (fun () -> 0) with Fun.Finally_raised Exit -> 3 in
  (a, b, c, !runs)
