(* Scanf, the labelled modules, Unicode and hexadecimal reals. *)
(* expect: [true] *)
open Scanf
let failure f = match f () with _ -> "" | exception Scan_failure text -> text | exception End_of_file -> "end"
let () = assert (sscanf " -12\r\n0x1f ab,c 1.5e1%" " %d\n%i %s@,%c %f%%%!" (fun a b c d e -> (a, b, c, d, e)) = (-12, 31, "ab", 'c', 15.))
let () = assert (sscanf "12345 ab]-z9" "%2d%_d %[]a-z-]%n%Ld" (fun a b c d -> (a, b, c, d)) = (12, "ab]-z", 11, 9L))
let () = assert (sscanf "\"a\\n\\065\" 'b' true ff" "%S %C %B %x%s" (fun a b c d e -> (a, b, c, d, e)) = ("a\nA", 'b', true, 255, ""))
let () = assert (failure (fun () -> sscanf "1;2" "%d,%d" max) = "scanf: bad input at char number 1: looking for ',', found ';'")
let () = assert (failure (fun () -> sscanf "1 " "%d %d" max) = "end" && failure (fun () -> sscanf "x" "%d" succ) <> "")

let () =
  let source = Scanning.from_string "1 2\n3" in
  let rec total n = if Scanning.end_of_input source then n else bscanf source " %d" (fun m -> total (n + m)) in
  assert (total 0 = 6)

let () = assert (StdLabels.(List.fold_left ~init:"" ~f:( ^ ) [ String.sub "abc" ~len:1 ~pos:2; "d" ]) = "cd")
let () = assert (Printf.sprintf "%h %.1h %+H %h %010h" 0.1 1.96875 12. 5e-324 (-0.) = "0x1.999999999999ap-4 0x2.0p+0 +0X1.8P+3 0x0.0000000000001p-1022 -0000x0p+0")

let main () =
  let b = Buffer.create 1 in
  List.iter (fun n -> Buffer.add_utf_8_uchar b (Uchar.of_int n)) [ 0x41; 0xE9; 0x20AC; 0x1F600 ];
  Buffer.contents b = "A\xC3\xA9\xE2\x82\xAC\xF0\x9F\x98\x80"
