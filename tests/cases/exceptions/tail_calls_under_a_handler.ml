(* Tail calls use no stack under a handler, from a handler's cases, or through closures. *)
(* flags: --max-memory 16M *)
(* expect: [1, 2, 3, 4] *)
exception Done of int
let rec even n = if n = 0 then raise (Done 1) else odd (n - 1)
and odd n = if n = 0 then 0 else even (n - 1)
let rec retry n = match if n land 1 = 0 then raise Exit with () -> retry (n - 1) | exception Exit -> if n = 0 then 2 else retry (n - 1)
let next = ref (fun (_ : int) -> 0)
let rec down n x = if n = 0 then log x else up (n - 1) (x / 1.0) and up n x = down n (sqrt (x * x) * -1.0)
let main () =
  next := (fun n -> if n = 0 then failwith "end" else !next (n - 1));
  ((try even 3_000_000 with Done n -> n), retry 3_000_000, (try !next 3_000_000 with Failure _ -> 3),
   match attempt (fun () -> down 3_000_000 1.0) with None -> 4 | Some _ -> 0)
