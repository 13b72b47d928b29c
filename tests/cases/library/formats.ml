(* Formats as values, printers, and Format's boxes. *)
(* expect: [true] *)
let complain format = Printf.ksprintf failwith format
let () = try complain "%d of %s" 1 "x" with Failure text -> assert (text = "1 of x")
let pair () (a, b) = Printf.sprintf "(%lx, %Ld)" a b
let () = assert (Printf.sprintf "%a%t%%" pair (255l, -1L) (fun () -> "!") = "(ff, -1)!%")
let padded : (int -> int -> string, unit, string) format = "%*d"
let () = assert (Printf.sprintf ("<" ^^ padded ^^ ">") 3 7 = "<  7>" && string_of_format padded = "%*d")

let () =
  let b = Buffer.create 1 in
  let line = Printf.bprintf b "%d%a;" 1 Buffer.add_char in
  line 'a'; line 'b';
  assert (Buffer.contents b = "1a;1b;")

type tree = Node of string * tree list

let rec show f (Node (name, children)) =
  if children = [] then Format.pp_print_string f name
  else Format.fprintf f "@[<hv %d>%s(@,%a@;<0 -2>)@]" 2 name (Format.pp_print_list ~pp_sep:(fun f () -> Format.fprintf f ",@ ") show) children

let narrow print =
  Format.pp_set_margin Format.str_formatter 20;
  print Format.str_formatter;
  Format.flush_str_formatter ()

let leaf name = Node (name, [])
let () = assert (narrow (fun f -> show f (Node ("top", [ Node ("in", [ leaf "a"; leaf "b" ]); leaf "a long leaf" ]))) = "top(\n  in(a, b),\n  a long leaf\n)")
let () = assert (narrow (Format.dprintf "@[<hov 1>%a@]" Format.pp_print_text "one two three four five six") = "one two three four\n five six")
let main () = Format.asprintf "@[<v>a@,@{<tag>b@}@]@@ %s@." "@ " = "a\nb@ @ \n"
