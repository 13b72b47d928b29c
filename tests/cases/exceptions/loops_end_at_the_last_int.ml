(* A loop that may raise still runs no times, or up to the last int. *)
(* expect: [2, 2, 0] *)
let turns run = let n = ref 0 in (try run (fun () -> incr n; if !n > 5 then raise Exit) with Exit -> ()); !n
let main () =
  (turns (fun f -> for _ = max_int - 1 to max_int do f () done), turns (fun f -> for _ = min_int + 1 downto min_int do f () done),
   turns (fun f -> for _ = 1 to 0 do f () done))
