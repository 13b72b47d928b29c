(* The name after `as` may be used at another instance, if its pattern does not involve the argument that changes. *)
(* expect: [1.0, 0, 0.0, 7, 1.0, 2.0, 0.0, 1.0, 4.0, 2.0, 1.0, 5.0, 1.0, 0.0, 3.0, 6.0, 1, 0.5, 2, 2, 3] *)
type 'a node = Empty | Label of int | Wrapped of 'a node | Value of 'a
let bind m f = match m with Ok x -> f x | Error _ as e -> e
let rec map f = function [] as l -> l | x :: rest -> f x :: map f rest
let convert = function
  | (Empty | Label _ | Wrapped (Empty | Label _)) as same -> same
  | Wrapped _ -> Label 0
  | Value n -> Value (float n)
let pair = function (None, _) as p when snd p > 0 -> p | _, n -> (Some 0.5, n)
let either = function (None as o), _ | _, o -> o
let rec show = function Empty -> [ 0. ] | Label n -> [ 1.; float n ] | Wrapped w -> 2. :: show w | Value x -> [ 3.; x ]
let unwrap = function Ok x -> (x, 0) | Error n -> (0., n)
let main () =
  ( unwrap (bind (Ok 1) (fun n -> Ok (float n))), unwrap (bind (Error 7) (fun n -> Ok (float n))), map float [ 1; 2 ],
    List.map (fun n -> show (convert n)) [ Empty; Label 4; Wrapped (Label 5); Wrapped (Value 1); Value 6 ],
    List.map (fun (o, n) -> (Option.to_list o, n)) [ pair (None, 1); pair (Some "a", 2) ], Option.get (either (Some 1, Some 2)),
    match Either.Left 3 with Either.Left n | Either.Right n -> n )
