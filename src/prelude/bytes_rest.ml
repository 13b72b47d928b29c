(* The rest of Bytes. What looks at all the bytes anyway does so through a string. *)

open Internal

external _of_chars : char array -> bytes = "%wrap"
external _chars : bytes -> char array = "%unwrap"

let _length = Bytes.length
let _text = Bytes.to_string
let _through f b = Bytes.of_string (f (_text b))
let _is_range b start count = start >= 0 && count >= 0 && start <= _length b - count
let empty = Bytes.create 0
let unsafe_get = Bytes.get
let unsafe_set = Bytes.set
let unsafe_to_string = Bytes.to_string
let unsafe_of_string = Bytes.of_string
let equal (a : bytes) b = a = b
let compare (a : bytes) b = compare a b
let copy b = _of_chars (Array.copy (_chars b))
let cat a b = _of_chars (Array.append (_chars a) (_chars b))
let concat separator list = Bytes.of_string (String.concat (_text separator) (List.map _text list))
let sub b start count = Bytes.of_string (Bytes.sub_string b start count)
let blit_string = String.blit

let fill b start count c =
  require_index (_is_range b start count)
    "Bytes.fill: {} bytes from index {} are not within a length of {}|String.fill / Bytes.fill" (count, start, _length b);
  Array.fill (_chars b) start count c

let blit source from target start count =
  require_index (_is_range source from count && _is_range target start count)
    "Bytes.blit: {} bytes from index {} to index {} are out of range" (count, from, start);
  Array.blit (_chars source) from (_chars target) start count

let unsafe_blit = blit
let unsafe_fill = fill

let extend b left right =
  let sum a b = if a lxor b >= 0 && (a + b) lxor a < 0 then invalid_arg "Bytes.extend" else a + b in
  let byte i = if i >= left && i - left >= 0 && i - left < _length b then Bytes.get b (i - left) else '\000' in
  Bytes.init (sum (sum (_length b) left) right) byte

let iter f b = Array.iter f (_chars b)
let iteri f b = Array.iteri f (_chars b)
let map f b = _of_chars (Array.map f (_chars b))
let mapi f b = _of_chars (Array.mapi f (_chars b))
let fold_left f start b = Array.fold_left f start (_chars b)
let fold_right f b start = Array.fold_right f (_chars b) start
let exists test b = Array.exists test (_chars b)
let for_all test b = Array.for_all test (_chars b)
let to_seq b = Array.to_seq (_chars b)
let to_seqi b = Array.to_seqi (_chars b)
let of_seq chars = _of_chars (Array.of_seq chars)
let trim b = _through String.trim b
let escaped b = _through String.escaped b
let uppercase_ascii b = map Char.uppercase_ascii b
let lowercase_ascii b = map Char.lowercase_ascii b
let capitalize_ascii b = _through String.capitalize_ascii b
let uncapitalize_ascii b = _through String.uncapitalize_ascii b
let split_on_char separator b = List.map Bytes.of_string (String.split_on_char separator (_text b))
let starts_with ~prefix b = _length prefix <= _length b && sub b 0 (_length prefix) = prefix
let ends_with ~suffix b = _length suffix <= _length b && sub b (_length b - _length suffix) (_length suffix) = suffix

(* Searching, by a step of 1 or -1 *)

let _search name step b start c =
  let rec from i = if i < 0 || i >= _length b then None else if at (_chars b) i = c then Some i else from (i + step) in
  if start < min step 0 || start > _length b + min step 0 then invalid_arg ("String." ^ name ^ " / Bytes." ^ name);
  from start

let _found = function Some i -> i | None -> fail_not_found "the bytes do not have the character"
let index_from_opt b i c = _search "index_from_opt" 1 b i c
let index_from b i c = _found (_search "index_from" 1 b i c)
let index_opt b c = index_from_opt b 0 c
let index b c = index_from b 0 c
let rindex_from_opt b i c = _search "rindex_from_opt" (-1) b i c
let rindex_from b i c = _found (_search "rindex_from" (-1) b i c)
let rindex_opt b c = rindex_from_opt b (_length b - 1) c
let rindex b c = rindex_from b (_length b - 1) c
let contains b c = index_opt b c <> None
let contains_from b i c = _search "contains_from" 1 b i c <> None
let rcontains_from b i c = _search "rcontains_from" (-1) b (if i < 0 then -2 else i) c <> None

(* Ints in binary *)

external _int32 : int -> int32 = "%wrap"
external _int64 : int -> int64 = "%wrap"

let _unsigned size b i = Packing.unsigned size Bytes.length Bytes.get b i
let _signed size b i = Packing.signed size (_unsigned size b i)
let get_uint8 b i = _unsigned 1 b i
let get_int8 b i = _signed 1 b i
let get_uint16_le b i = _unsigned 2 b i
let get_uint16_be b i = _unsigned (-2) b i
let get_uint16_ne = get_uint16_le
let get_int16_le b i = _signed 2 b i
let get_int16_be b i = _signed (-2) b i
let get_int16_ne = get_int16_le
let get_int32_le b i = _int32 (_signed 4 b i)
let get_int32_be b i = _int32 (_signed (-4) b i)
let get_int32_ne = get_int32_le
let get_int64_le b i = _int64 (_signed 8 b i)
let get_int64_be b i = _int64 (_signed (-8) b i)
let get_int64_ne = get_int64_le

external _of_int32 : int32 -> int = "%unwrap"
external _of_int64 : int64 -> int = "%unwrap"

let set_int8 b i n = Packing.set 1 b i n
let set_uint8 = set_int8
let set_int16_le b i n = Packing.set 2 b i n
let set_int16_be b i n = Packing.set (-2) b i n
let set_int16_ne = set_int16_le
let set_int32_le b i n = Packing.set 4 b i (_of_int32 n)
let set_int32_be b i n = Packing.set (-4) b i (_of_int32 n)
let set_int32_ne = set_int32_le
let set_int64_le b i n = Packing.set 8 b i (_of_int64 n)
let set_int64_be b i n = Packing.set (-8) b i (_of_int64 n)
let set_int64_ne = set_int64_le
let set_uint16_le = set_int16_le
let set_uint16_be = set_int16_be
let set_uint16_ne = set_int16_ne
