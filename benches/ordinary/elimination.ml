(* The squared length of the solution of a linear system, as a function of its matrix, by Gaussian
   elimination in place with partial pivoting. *)

let swap a i j =
  let item = a.(i) in
  a.(i) <- a.(j);
  a.(j) <- item

let solve matrix right =
  let a = Array.map Array.copy matrix and b = Array.copy right and n = Array.length right in
  for k = 0 to n - 1 do
    let pivot = ref k in
    for i = k + 1 to n - 1 do
      if abs a.(i).(k) > abs a.(!pivot).(k) then pivot := i
    done;
    swap a k !pivot;
    swap b k !pivot;
    for i = k + 1 to n - 1 do
      let factor = a.(i).(k) / a.(k).(k) in
      for j = k + 1 to n - 1 do
        a.(i).(j) <- a.(i).(j) - (factor * a.(k).(j))
      done;
      b.(i) <- b.(i) - (factor * b.(k))
    done
  done;
  for i = n - 1 downto 0 do
    for j = i + 1 to n - 1 do
      b.(i) <- b.(i) - (a.(i).(j) * b.(j))
    done;
    b.(i) <- b.(i) / a.(i).(i)
  done;
  b

let loss matrix right =
  let x = solve matrix right in
  Array.dot x x

let gradient matrix right = grad (fun matrix -> loss matrix right) matrix

let inputs nudge =
  let source = Sample.source nudge in
  (Sample.matrix source 200 200 1.0, Sample.vector source 200 1.0)

let expected = 284.55469796
