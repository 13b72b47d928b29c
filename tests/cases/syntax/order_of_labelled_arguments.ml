(* Arguments are evaluated as they are written, and once, whatever the order of the parameters. *)
(* expect: [1, 2, 3, 4, 5] *)
let log = ref []
let note n = log := n :: !log; n
let f ~a ~b c = a + b + c

let main () =
  ignore (f (note 1) ~b:(note 2) ~a:(note 3));
  let g = f (note 4) ~b:(note 5) in
  ignore (g ~a:0 + g ~a:0);
  List.rev !log
