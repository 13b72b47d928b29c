(* The first part of OCaml's Bytes. *)

open Internal

type t = bytes

external _of_chars : char array -> t = "%wrap"
external _chars : t -> char array = "%unwrap"

let init n f =
  require_index (n >= 0) "Bytes: the length {} is negative|Bytes.create" n;
  let chars = allocate n in
  for i = 0 to n - 1 do initialise chars i (f i) done;
  _of_chars chars

let make n c = init n (fun _ -> c)
let create n = make n '\000'
let length b = length (_chars b)
let get b i = (_chars b).(i)
let set b i c = (_chars b).(i) <- c

external _string_length : string -> int = "%string_length"

let of_string s = init (_string_length s) (fun i -> char_of_code (byte_at s i))
let to_string b = pack (_chars b) 0 (length b)

let sub_string b start count =
  require_index
    (start >= 0 && count >= 0 && start <= length b - count)
    "{} bytes from index {} do not lie within a length of {}|String.sub / Bytes.sub" (count, start, length b);
  pack (_chars b) start count
