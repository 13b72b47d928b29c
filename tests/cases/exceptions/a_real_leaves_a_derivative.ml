(* A real that leaves a derivative in an exception keeps its value, and varies for those around it. *)
(* expect: [18.0, 12.0, 4.0, 12.0, 12.0, 9.0] *)
exception Out of real
let by_grad x = try grad (fun y -> if y > 0.0 then raise (Out (x * x * y)) else y) 2.0 with Out z -> z
let by_jacobian x = try (jacobian_fwd (fun v -> raise (Out (v.(0) * v.(0) * v.(1)))) [| x; 2.0 |]).(0).(0) with Out z -> z
let by_vjp x = try snd (vjp (fun y -> if y > 0.0 then raise (Out (2.0 * y * y)) else [ y ]) x [ 1.0 ]) with Out z -> z
let main () = (by_grad 3.0, grad by_grad 3.0, deriv (grad by_grad) 3.0, grad by_jacobian 3.0, deriv by_vjp 3.0, 9.0 * by_vjp (-1.0))
