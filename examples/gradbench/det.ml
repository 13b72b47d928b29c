(* The determinant of the ell-by-ell matrix a, stored row by row, by expansion in minors. *)

let primal a ell =
  let columns = Array.init ell (fun j -> j) in
  let swap i j =
    let column = columns.(i) in
    columns.(i) <- columns.(j);
    columns.(j) <- column
  in
  (* The minor made of the rows from [row] on, and of the columns listed from [row] on. *)
  let rec minor row =
    let first = a.((row * ell) + columns.(row)) in
    if row = ell - 1 then first
    else begin
      let total = ref (first * minor (row + 1)) in
      for j = row + 1 to ell - 1 do
        (* Bringing another column to the front changes the sign. *)
        swap row j;
        total := !total - (a.((row * ell) + columns.(row)) * minor (row + 1));
        swap row j
      done;
      !total
    end
  in
  minor 0

let gradient a ell = grad (fun a -> primal a ell) a
