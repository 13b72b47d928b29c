(* auto-checkpoint: checkpointed *)
(* memory: 4M *)
type state = { y : real array; clock : real }
let steps = 20000
let step k y = Array.map (fun v -> v - (1e-5 * k * v)) y
let at run = grad (fun k -> Array.sum (run k (Array.make 40 1.0))) 0.5
let _for () = at (fun k y -> let y = ref y in for _ = 1 to steps do y := step k !y done; !y)
let _downto () = at (fun k y -> let y = ref y in for _ = steps downto 1 do y := step k !y done; !y)
let _recursion () = at (fun k -> let rec go n y = if n = 0 then y else go (n - 1) (step k y) in go steps)
let _iterate () = at (fun k y -> iterate (fun (n, y) -> if n = steps then Right y else Left (n + 1, step k y)) (0, y))
let _clock () = at (fun k y -> let y = ref y and t = ref 0.0 in while !t < 1.0 do y := step k !y; t := !t + 5e-5 done; !y)
let _until () = at (fun k -> let rec go y = if y.(0) < 0.9 then y else go (step k y) in go)
let _fold () = at (fun k y -> Array.fold_left (fun y _ -> step k y) y (Array.make steps ()))
let _fold_a_list () = at (fun k y -> List.fold_left (fun y _ -> step k y) y (List.init steps Fun.id))
let _record () = at (fun k y -> let rec go s = if s.clock > 1.0 then s.y else go { y = step k s.y; clock = s.clock + 5e-5 } in go { y; clock = 0.0 })
let _list () = at (fun k y -> let l = ref (Array.to_list y) in for _ = 1 to steps do l := List.map (fun v -> v - (1e-5 * k * v)) !l done; Array.of_list !l)
let _rows () = at (fun k y -> let m = ref [| y; y |] in for _ = 1 to steps do m := Array.map (step k) !m done; !m.(1))
let _costly () = at (fun k y -> let y = ref y in for _ = 1 to steps do y := Array.map (fun v -> v - (1e-5 * k * sin v)) !y done; !y)
let _copy_and_write () = at (fun k y -> let y = ref y in for _ = 1 to steps do let z = Array.copy !y in Array.iteri (fun i v -> z.(i) <- v - (1e-5 * k * v)) !y; y := z done; !y)
let _in_place () = at (fun k y -> for _ = 1 to steps do for i = 0 to 39 do y.(i) <- y.(i) - (1e-5 * k * y.(i)) done done; y)
let _blit () = at (fun k y -> for _ = 1 to steps do Array.blit (step k y) 0 y 0 40 done; y)
let _two_buffers () = at (fun k y -> let a = ref y and b = ref (Array.make 40 0.0) in for _ = 1 to steps do Array.iteri (fun i v -> !b.(i) <- v - (1e-5 * k * v)) !a; let t = !a in a := !b; b := t done; !a)
