(* Commuting, defaults, partial application and omitted labels. OCaml passes these too. *)
(* expect: [1] *)
let sub ~a ~b = a - b
let range ?(first = 0) ?(step = first + 1) ~last () = (first, step, last)
let pass ?first ~last:(l : int) () = range ?first ~last:l ()
let pick ?x:((a, b) : int * int = (1, 2)) ?y ~(z : int) () = a + b + z + Option.value y ~default:0
let bump ?(by = 1) x = x + by
let fold ~f ~init l = List.fold_left f init l
let call (g : a:int -> b:int -> int) = g ~b:1 ~a:10
let optional (g : ?by:int -> int -> int) = g 1 + g ~by:5 1
let inferred g = g ~k:1 2
let twice ~x ~x:y = x - y
let late x ~y = (x, y)

let rec even ~n ~yes = if n = 0 then yes else odd ~no:(not yes) ~n:(n - 1)
and odd ~n ~no = if n = 0 then no else even ~yes:(not no) ~n:(n - 1)

let runs = ref 0
let staged x = incr runs; fun ~a ~b -> x + a - b
let counted ?(n = (incr runs; !runs)) () = n
let poly = late ~y:0

type r = { scale : ?by:int -> int -> int }

let () =
  let a = 5 and b = 3 in
  assert (sub ~b ~a = 2 && sub 5 3 = 2 && (sub ~b:1) ~a:4 = 3 && call sub = 9);
  assert (range ~last:9 () = (0, 1, 9) && range () ~last:9 ~first:2 = (2, 3, 9) && range 4 () = (0, 1, 4));
  assert (pass ~last:1 () = (0, 1, 1) && pass ?first:(Some 3) ~last:1 () = (3, 4, 1));
  assert (pick ~z:1 () = 4 && pick ~y:10 ~x:(0, 0) ~z:1 () = 11);
  assert (List.map bump [ 1 ] = [ 2 ] && List.map (bump ~by:2) [ 1 ] = [ 3 ] && optional bump = 8);
  assert ([ 1; 2 ] |> fold ~init:0 ~f:( + ) = 3 && (1 |> bump) = 2 && (bump @@ 1) = 2);
  assert ((1 |> late) ~y:2 = (1, 2) && (None |> Option.value ~default:4) = 4);
  assert (inferred (fun ~k n -> k + n) = 3 && twice ~x:5 ~x:1 = 4 && not (even ~yes:true ~n:3));
  assert (poly 1 = (1, 0) && poly "a" = ("a", 0));
  let r = { scale = bump } in
  assert (r.scale 1 = 2 && List.map r.scale [ 1 ] = [ 2 ]);
  let g = staged 1 ~b:1 in
  assert (g ~a:1 + g ~a:2 = 3 && !runs = 1);
  assert (counted ~n:0 () = 0 && counted () = 2)

let main () = 1
