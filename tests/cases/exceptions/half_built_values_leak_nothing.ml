(* A raise abandons an array, a list and a tape part way. *)
(* expect: [0, 0, 2.0] *)
let element i = if i = 3 then raise Exit else [ float i ]
let main () =
  ((try Array.length (Array.init 9 element) with Exit -> 0), (try List.length (List.init 9 element) with Exit -> 0),
   grad (fun x -> try (Array.init 9 (fun i -> x :: element i)).(0) |> List.hd with Exit -> 2.0 * x) 1.0)
