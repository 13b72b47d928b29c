(* Newton's step is next to nothing at a pole, which is no root. *)
(* expect: [0.7853981633974483, 0.5, 0.7853981633974483, 4.493409457909064, 3.141592653589793] *)
let angle k = Solve.newton (fun x -> tan x - k) (pi / 2.0)

let main () =
  [ angle 1.0;
    grad angle 1.0;
    (Solve.newton_vec (fun x -> [| tan x.(0) - 1.0 |]) [| pi / 2.0 |]).(0);
    Solve.newton (fun x -> tan x - x) (1.5 * pi);
    Solve.newton sin pi ]
