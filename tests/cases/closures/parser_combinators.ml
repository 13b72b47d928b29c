(* Monadic parser combinators over a list of tokens, tied into a recursive grammar. *)
(* expect: [-18, 4, 1] *)
type token = Num of int | Op of string
type 'a parser = P of (token list -> ('a * token list) option)
let run (P p) input = p input
let return x = P (fun input -> Some (x, input))
let ( >>= ) p f = P (fun input -> match run p input with None -> None | Some (x, rest) -> run (f x) rest)
let ( <|> ) p q = P (fun input -> match run p input with None -> run q input | found -> found)
let delay f = P (fun input -> run (f ()) input)
let token choose = P (function t :: rest -> Option.map (fun x -> (x, rest)) (choose t) | [] -> None)
let op name x = token (fun t -> if t = Op name then Some x else None)
let number = token (function Num n -> Some n | Op _ -> None)
let rec many p = (p >>= fun x -> many p >>= fun xs -> return (x :: xs)) <|> return []
let chain p operator =
  let rec more left = (operator >>= fun f -> p >>= fun right -> more (f left right)) <|> return left in
  p >>= more
let rec expr () = chain (delay term) (op "+" ( + ) <|> op "-" ( - ))
and term () = chain (delay atom) (op "*" ( * ) <|> op "/" ( / ))
and atom () =
  number <|> (op "(" () >>= fun () -> expr () >>= fun x -> op ")" x) <|> (op "-" () >>= atom >>= fun x -> return (-x))
let main () =
  let input = [ Num 2; Op "*"; Op "("; Num 3; Op "+"; Op "-"; Num 10; Op ")"; Op "-"; Num 9; Op "/"; Num 2; Op ";"; Num 4; Op ";"; Op ")" ] in
  match run (many (expr () >>= op ";")) input with Some (values, rest) -> (values, List.length rest) | None -> ([], -1)
