(* The rest of String. *)

open Internal

let _length = String.length
let _at s i = char_of_code (byte_at s i)
let unsafe_get = String.get
let of_bytes = Bytes.to_string
let to_bytes = Bytes.of_string
let init n f = of_bytes (Bytes.init n f)
let hash (s : string) = Hashing.hash s

let sub s start count =
  require_index
    (start >= 0 && count >= 0 && start <= _length s - count)
    "String.sub: {} characters from index {} are not within a length of {}|String.sub / Bytes.sub"
    (count, start, _length s);
  init count (fun i -> _at s (start + i))

let blit s from target start count =
  require_index
    (count >= 0 && from >= 0 && from <= _length s - count && start >= 0 && start <= Bytes.length target - count)
    "{} characters from index {} to index {} are out of range|String.blit / Bytes.blit_string" (count, from, start);
  for i = 0 to count - 1 do Bytes.set target (start + i) (_at s (from + i)) done

(* Traversals *)

let mapi f s = init (_length s) (fun i -> f i (_at s i))
let map f s = mapi (fun _ c -> f c) s
let iteri (f : int -> char -> unit) s = for i = 0 to _length s - 1 do f i (_at s i) done
let iter f s = iteri (fun _ c -> f c) s
let fold_left f start s = let result = ref start in iter (fun c -> result := f !result c) s; !result

let fold_right f s start =
  let result = ref start in
  for i = _length s - 1 downto 0 do result := f (_at s i) !result done;
  !result

let to_seq s = Seq.init (_length s) (_at s)
let to_seqi s = Seq.init (_length s) (fun i -> (i, _at s i))
let of_seq chars = let chars = Array.of_seq chars in pack chars 0 (length chars)

(* Searching *)

let rec _forward test s i = if i >= _length s then None else if test (_at s i) then Some i else _forward test s (i + 1)
let rec _backward test s i = if i < 0 then None else if test (_at s i) then Some i else _backward test s (i - 1)
let exists test s = _forward test s 0 <> None
let for_all test s = not (exists (fun c -> not (test c)) s)

let _outside name s i =
  fail_argument (Printf.sprintf "String.%s: index %d is outside a length of %d" name i (_length s))
    (Printf.sprintf "String.%s / Bytes.%s" name name)

let _from name s i c = if i < 0 || i > _length s then _outside name s i else _forward (fun d -> d = c) s i
let _back_from name s i c = if i < -1 || i >= _length s then _outside name s i else _backward (fun d -> d = c) s i
let _found = function Some i -> i | None -> fail_not_found "the string does not have the character"
let index_from_opt s i c = _from "index_from_opt" s i c
let index_from s i c = _found (_from "index_from" s i c)
let index_opt s c = _forward (fun d -> d = c) s 0
let index s c = _found (index_opt s c)
let rindex_from_opt s i c = _back_from "rindex_from_opt" s i c
let rindex_from s i c = _found (_back_from "rindex_from" s i c)
let rindex_opt s c = _backward (fun d -> d = c) s (_length s - 1)
let rindex s c = _found (rindex_opt s c)
let contains s c = index_opt s c <> None
let contains_from s i c = _from "contains_from" s i c <> None
let rcontains_from s i c = if i < 0 then _outside "rcontains_from" s i else _back_from "rcontains_from" s i c <> None

let _has_at start part s =
  let rec from i = i = _length part || (_at part i = _at s (start + i) && from (i + 1)) in
  _length part <= _length s && from 0

let starts_with ~prefix s = _has_at 0 prefix s
let ends_with ~suffix s = _has_at (_length s - _length suffix) suffix s

(* New strings from old *)

let split_on_char separator s =
  let rec from start =
    match _forward (fun c -> c = separator) s start with
    | Some i -> sub s start (i - start) :: from (i + 1)
    | None -> [ sub s start (_length s - start) ]
  in
  from 0

let trim s =
  let is_kept = function ' ' | '\012' | '\n' | '\r' | '\t' -> false | _ -> true in
  match (_forward is_kept s 0, _backward is_kept s (_length s - 1)) with
  | Some first, Some last -> sub s first (last - first + 1)
  | _ -> ""

let escaped s = let quoted = Printf.sprintf "%S" s in sub quoted 1 (_length quoted - 2)
let uppercase_ascii s = map Char.uppercase_ascii s
let lowercase_ascii s = map Char.lowercase_ascii s
let capitalize_ascii s = mapi (fun i c -> if i = 0 then Char.uppercase_ascii c else c) s
let uncapitalize_ascii s = mapi (fun i c -> if i = 0 then Char.lowercase_ascii c else c) s

(* Ints in binary *)

external _int32 : int -> int32 = "%wrap"
external _int64 : int -> int64 = "%wrap"

let _unsigned size b i = Packing.unsigned size String.length String.get b i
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
