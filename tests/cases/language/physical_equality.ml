(* Mutable values have identities, even those that hold functions. OCaml passes these too. *)
(* expect: [1] *)
type colour = Red | Green | Named of string
type counter = { mutable count : int; step : int -> int }

let rec position x = function [] -> 0 | y :: rest -> if x == y then 0 else 1 + position x rest

let main () =
  let a = ref 1.0 and b = ref 1.0 and l = [ 1; 2 ] and c = { count = 0; step = succ } and text = Bytes.make 1 'a' in
  assert (1 == 1 && 'a' != 'b' && Red == Red && Red != Green && Named "a" != Red && () == ());
  assert (a == a && a != b && position b [ a; b ] = 1 && l == l && l != [] && List.tl [ 1 ] == []);
  assert (c == c && c != { c with count = 0 } && text == text && text != Bytes.make 1 'a');
  assert (Array.make 1 0 != Array.make 1 0 && None != Some a && position Green [ Red; Green ] = 1);
  1
