(* attempt catches what a cyclic value does to printing, comparing and differentiating. *)
(* expect: [true, true, true, true, [2.0, 3.0]] *)
type 'a ring = { item : 'a; mutable next : 'a ring option }
let ring item = let r = { item; next = None } in r.next <- Some r; r
let fails f = Option.is_none (attempt f)
let main () =
  ( fails (fun () -> print (ring 1)),
    fails (fun () -> ring 1 = ring 1),
    fails (fun () -> grad (fun r -> r.item) (ring 1.0)),
    fails (fun () -> jvp ring 1.0 1.0),
    let value, slope = Option.get (attempt (fun () -> jvp (fun item -> { item; next = None }) 2.0 3.0)) in
    (value.item, slope.item) )
