(* Strings, bytes, buffers and chars, with the exceptions that OCaml raises. *)
(* expect: [true] *)
let raises expected f = match f () with _ -> false | exception raised -> raised = expected
let () = assert (String.split_on_char ',' ",a,,bc" = [ ""; "a"; ""; "bc" ])
let () = assert (String.trim " \t a b\n" = "a b" && String.trim "  " = "" && String.escaped "a\"\n\200" = "a\\\"\\n\\200")
let () = assert (String.index "abca" 'a' = 0 && String.rindex "abca" 'a' = 3 && String.index_from_opt "abc" 3 'a' = None)
let () = assert (String.capitalize_ascii "ab" = "Ab" && String.ends_with ~suffix:"bc" "abc" && not (String.starts_with ~prefix:"abcd" "abc"))
let () = assert (raises Not_found (fun () -> String.index "abc" 'z'))
let () = assert (raises (Invalid_argument "String.sub / Bytes.sub") (fun () -> String.sub "abc" 2 2))
let () = assert (raises (Invalid_argument "String.index_from / Bytes.index_from") (fun () -> String.index_from "abc" 4 'a'))
let () = assert (String.of_seq (Seq.filter (fun c -> c <> 'b') (String.to_seq "abc")) = "ac" && Char.escaped '\'' = "\\'")

let () =
  let b = Bytes.extend (Bytes.of_string "abcdef") (-1) (-1) in
  Bytes.blit b 0 b 1 3;
  assert (Bytes.to_string b = "bbcd" && Bytes.rindex b 'b' = 1);
  Bytes.set_int32_be b 0 (-2l);
  assert (Bytes.get_int16_le b 2 = -257 && Bytes.get_uint16_be b 2 = 65534)

let () =
  let b = Buffer.create 1 in
  Buffer.add_string b "ab";
  Buffer.add_buffer b b;
  Buffer.add_substitute b String.uppercase_ascii " $x ${y z}\\$";
  Buffer.add_uint16_be b 0x4142;
  assert (Buffer.contents b = "abab X Y Z$AB" && raises (Invalid_argument "Buffer.nth") (fun () -> Buffer.nth b 13))

let main () = Digest.to_hex (Digest.string (String.make 56 'a')) = "3b0c8ac703f828b04c6c197006d17218"
