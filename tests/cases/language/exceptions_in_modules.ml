(* Each application of a functor, and each run of a local module, has its own exceptions. *)
(* expect: [1] *)
module type S = sig type t exception Bad of t val zero : t val fail : unit -> 'a end
module Make () : S = struct type t = int exception Bad of t let zero = 0 let fail () = raise (Bad 0) end
module A = Make ()
module B = Make ()
module Guard (X : S) = struct let run f = try f () with X.Bad n when n = X.zero -> 1 end
module G = Guard (A)

let rec nest n outer =
  let module M = struct exception Stop end in
  try if n = 0 then outer () else nest (n - 1) (if n = 3 then fun () -> raise M.Stop else outer) with M.Stop -> n

let main () =
  assert (G.run A.fail = 1 && (try G.run B.fail with B.Bad n when n = B.zero -> 2) = 2);
  assert (nest 5 (fun () -> 0) = 3);
  1
