(* Each form of the language, (* with nested comments, *) once or twice. *)

type ('a, 'b) pair = 'a * 'b
type void = |
type 'a stream = Stream of (unit -> 'a * 'a stream)
type 'a fix = Roll of ('a fix -> 'a)
type counter = { mutable count : int; step : int }
type expression = Constant of float | Sum of term list
and term = Scaled of real * expression

let ( +: ) (a, b) (c, d) : (int, real) pair = (a + c, b +. d)
let absurd (v : void) = match v with _ -> .
let square x = x * x;;

let rec value = function Constant c -> c | Sum terms -> List.sum (List.map scaled terms)
and scaled (Scaled (k, e)) = k * value e

let rec from n = Stream (fun () -> (n, from (n + 1)))
let fix f = (fun (Roll x as r) a -> f (x r) a) (Roll (fun (Roll x as r) a -> f (x r) a))

let describe = function
  | [], _ | _, [||] -> "empty"
  | [ 0 ], _ -> "zero"
  | (n :: _ as list), [| "a"; _ |] when n > 1 -> "many " ^ string_of_int (List.length list)
  | _ -> "other"

let loops () =
  let c = { count = 0xff; step = 1_0 } and total = ref 0 and a = Array.make 3 0 in
  let { step; _ } = { c with step = 2 } in
  for i = 0 to 2 do a.(i) <- i * step done;
  for i = 2 downto 0 do total := (10 * !total) + a.(i) done;
  while c.count > 200 do begin c.count <- c.count - c.step end done;
  assert (c.count < 200);
  (!total, c.count)

module Local = struct
  let twice f x = f @@ f x
end

open Local

let derivatives () =
  let f v = v.(0) * v.(0) * v.(1) and at = [| 2.; 3. |] in
  let both v = [| f v; v.(1) |] in
  ( (twice deriv (fun x -> x * x * x) 2.0, jvp f at [| 1.; 0. |], value_and_grad f at, vjp both at [| 1.; 1. |]),
    (hvp f at [| 0.; 1. |], hessian f at, jacobian both at, jacobian_fwd both at = jacobian_rev both at),
    grad (fun x -> checkpoint square x * stop_gradient x + with_gradient sin (fun _ -> 5.0) x) 2.0,
    grad value (Sum [ Scaled (2.0, Constant 1e-1) ]) )

let () = Printf.printf "%5d|%-6.2f|%e|%g|%s|%b|100%%\n%!" 42 pi 1.5 0.0001 "s" true;;
print (Some [ Left 1.0; Right Neg ]);;

let main () =
  let (Stream next) = from 7 in
  ( ((1, 1.) +: (2, 2.), square 3, square 1.5, max_int + 1 = min_int, min_int / -1 = min_int, 1 lsl 65, -7 mod 2),
    (fst (next ()), fix (fun again n -> if n = 0 then 1 else n * again (n - 1)) 5, loops ()),
    List.map describe [ ([], [||]); ([ 0 ], [| "" |]); ([ 2; 3 ] @ [ 4 ], [| "a"; "b" |]) ],
    (Model.(predict { slope = 2.0; intercept = 1.0 } 3.0), let open List in [ 3; 1; 2 ] |> sort Int.compare |> rev),
    iterate (fun n -> if n > 100 then Right n else Left (2 * n)) 1,
    (let rng = Rng.make 1 in (Rng.int rng 1000, Rng.uniform rng, Rng.normal rng)),
    derivatives () )
