(* OCaml's Buffer. *)

open Internal

type t = { mutable _chars : char array; mutable _length : int; _first_size : int }

(* The size is only a hint, so a huge one is not taken up. *)
let create size =
  let size = max 1 (min size 65536) in
  { _chars = Array.make size '\000'; _length = 0; _first_size = size }

let contents b = pack b._chars 0 b._length
let to_bytes b = Bytes.of_string (contents b)
let clear b = b._length <- 0
let reset b = b._length <- 0; b._chars <- Array.make b._first_size '\000'
let _require_range name start count length = if start < 0 || count < 0 || start > length - count then invalid_arg name
let sub b start count = _require_range "Buffer.sub" start count b._length; pack b._chars start count
let nth b i = _require_range "Buffer.nth" i 1 b._length; at b._chars i
let truncate b count = _require_range "Buffer.truncate" 0 count b._length; b._length <- count

let blit b from target start count =
  _require_range "Buffer.blit" from count b._length;
  _require_range "Buffer.blit" start count (Bytes.length target);
  for i = 0 to count - 1 do Bytes.set target (start + i) (at b._chars (from + i)) done

let _grow b needed =
  let chars = Array.make (max needed (2 * length b._chars)) '\000' in
  Array.blit b._chars 0 chars 0 b._length;
  b._chars <- chars

let _add b count char =
  let start = b._length in
  if start + count > length b._chars then _grow b (start + count);
  let chars = b._chars in
  for i = 0 to count - 1 do chars.(start + i) <- char i done;
  b._length <- start + count

let add_char b c = _add b 1 (fun _ -> c)
let add_string b s = _add b (String.length s) (fun i -> char_of_code (byte_at s i))
let add_bytes b source = _add b (Bytes.length source) (Bytes.get source)
let add_buffer b source = _add b source._length (at source._chars)

let add_substring b s start count =
  _require_range "Buffer.add_substring/add_subbytes" start count (String.length s);
  _add b count (fun i -> String.get s (start + i))

let add_subbytes b source start count =
  _require_range "Buffer.add_substring/add_subbytes" start count (Bytes.length source);
  _add b count (fun i -> Bytes.get source (start + i))

let add_channel b channel count =
  if count < 0 then invalid_arg "Buffer.add_channel";
  let text = Input.up_to channel count in
  add_string b text;
  if String.length text < count then raise End_of_file

(* Replaces $name, $(name) and ${name}. After a backslash, a dollar is itself. *)
let add_substitute b f s =
  let size = String.length s in
  let char i = if i < size then String.get s i else ' ' in
  let rec name_end i = match char i with 'a' .. 'z' | 'A' .. 'Z' | '0' .. '9' | '_' -> name_end (i + 1) | _ -> i in
  let rec closing opener closer depth i =
    if i >= size then raise Not_found
    else if char i = closer && depth = 0 then i
    else closing opener closer (if char i = opener then depth + 1 else if char i = closer then depth - 1 else depth) (i + 1)
  in
  let rec from i =
    if i < size then
      match (char i, char (i + 1)) with
      | '\\', '$' -> add_char b '$'; from (i + 2)
      | '\\', next when i + 1 < size -> add_char b '\\'; add_char b next; from (i + 2)
      | '$', (('(' | '{') as opener) ->
          let last = closing opener (if opener = '(' then ')' else '}') 0 (i + 2) in
          substitute (i + 2) last (last + 1)
      | '$', _ when i + 1 = size -> raise Not_found
      | '$', _ -> let last = name_end (i + 2) in substitute (i + 1) last last
      | c, _ -> add_char b c; from (i + 1)
  and substitute first last next =
    add_string b (f (Bytes.to_string (Bytes.init (last - first) (fun i -> char (first + i)))));
    from next
  in
  from 0

let output_buffer channel b = Formats.output_string channel (contents b)
let to_seqi b = Seq.unfold (fun i -> if i < b._length then Some ((i, at b._chars i), i + 1) else None) 0
let to_seq b = Seq.map snd (to_seqi b)
let add_seq b chars = Seq.iter (add_char b) chars
let of_seq chars = let b = create 32 in add_seq b chars; b
let length b = b._length

(* Ints in binary *)

external _of_int32 : int32 -> int = "%unwrap"
external _of_int64 : int64 -> int = "%unwrap"

let _add_int size b n = Packing.each size n (fun _ c -> add_char b c)
let add_int8 b n = _add_int 1 b n
let add_uint8 = add_int8
let add_int16_le b n = _add_int 2 b n
let add_int16_be b n = _add_int (-2) b n
let add_int16_ne = add_int16_le
let add_int32_le b n = _add_int 4 b (_of_int32 n)
let add_int32_be b n = _add_int (-4) b (_of_int32 n)
let add_int32_ne = add_int32_le
let add_int64_le b n = _add_int 8 b (_of_int64 n)
let add_int64_be b n = _add_int (-8) b (_of_int64 n)
let add_int64_ne = add_int64_le
let add_uint16_le = add_int16_le
let add_uint16_be = add_int16_be
let add_uint16_ne = add_int16_ne

(* Unicode *)

let add_utf_8_uchar b u =
  let n = Uchar.to_int u in
  let more = if n < 0x80 then 0 else if n < 0x800 then 1 else if n < 0x10000 then 2 else 3 in
  add_uint8 b (if more = 0 then n else (0xFF80 lsr more) lor (n lsr (6 * more)));
  for i = more - 1 downto 0 do add_uint8 b (0x80 lor ((n lsr (6 * i)) land 63)) done

let _add_utf_16 add b u =
  let n = Uchar.to_int u in
  if n < 0x10000 then add b n else (add b (0xD800 lor ((n - 0x10000) lsr 10)); add b (0xDC00 lor (n land 1023)))

let add_utf_16le_uchar b u = _add_utf_16 add_uint16_le b u
let add_utf_16be_uchar b u = _add_utf_16 add_uint16_be b u
