(* A derivative copies chars and bytes, and its function may build and read strings. *)
(* expect: ["x", 297.0, "ab", 7] *)
let f (c, x, _, _) =
  let text = Bytes.make 3 'a' and total = ref 0.0 in
  for i = 0 to 2 do
    Bytes.set text 0 (Char.chr (98 + i));
    total := !total + (x * float (Char.code (Bytes.to_string text).[0]))
  done;
  if c = 'x' then !total else 0.0

let main () = grad f ('x', 2.0, Bytes.of_string "ab", 7L)
