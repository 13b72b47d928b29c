(* OCaml's Scanf, on strings and standard input. *)

exception Scan_failure of string

module Scanning = struct
  type in_channel = Scanner.source
  type scanbuf = in_channel

  let _source peek advance = Scanner.{ peek; advance; count = 0; room = 0 }
  let from_channel channel = _source (fun () -> Input.peek channel) (fun () -> ignore (Input.byte channel))

  let from_string text =
    let next = ref 0 in
    _source (fun () -> if !next < String.length text then Internal.byte_at text !next else -1) (fun () -> incr next)

  let stdin = from_channel Input.Stdin
  let end_of_input (source : in_channel) = source.peek () < 0
  let beginning_of_input (source : in_channel) = source.count = 0
end

let _read source (Scanner.Scan scan) =
  try Ok (scan (Scanner.reader source)) with
  | Scanner.Bad text -> Error (Scan_failure text)
  | (Failure _ | End_of_file) as raised -> Error raised

let kscanf source failed format receiver =
  match _read source format with Ok deliver -> deliver receiver | Error raised -> failed source raised

let _report (source : Scanner.source) = function
  | Scan_failure text | Failure text ->
      raise (Scan_failure (Printf.sprintf "scanf: bad input at char number %d: %s" source.count text))
  | raised -> raise raised

let bscanf source format receiver = kscanf source _report format receiver
let scanf format receiver = bscanf Scanning.stdin format receiver
let sscanf text format receiver = bscanf (Scanning.from_string text) format receiver
let ksscanf text failed format receiver = kscanf (Scanning.from_string text) failed format receiver
let bscanf_opt source format receiver = match _read source format with Ok deliver -> Some (deliver receiver) | Error _ -> None
let scanf_opt format receiver = bscanf_opt Scanning.stdin format receiver
let sscanf_opt text format receiver = bscanf_opt (Scanning.from_string text) format receiver
let unescaped text = sscanf ("\"" ^ text ^ "\"") "%S%!" (fun plain -> plain)
