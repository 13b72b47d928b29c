(* The rest of Printf. *)

let kfprintf = Formats.kfprintf
let ksprintf = Formats.ksprintf
let kprintf = ksprintf
let fprintf channel format = kfprintf ignore channel format
let eprintf format = fprintf Internal.Stderr format
let ikfprintf k channel format = Formats.gather format (fun _ -> k channel)
let ifprintf channel format = ikfprintf ignore channel format

let kbprintf k buffer format =
  Formats.gather format (fun pieces ->
      Formats.play (Buffer.add_string buffer) ignore (fun print -> print buffer) pieces;
      k buffer)

let bprintf buffer format = kbprintf ignore buffer format
let ikbprintf k (buffer : Buffer.t) format = ikfprintf k buffer format
let ibprintf buffer format = ikbprintf ignore buffer format
