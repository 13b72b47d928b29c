(* One step of Newton's method for k-means. The cost is the sum over the points of the squared
   distance to the nearest centroid. *)

let squared_distance a b =
  sum (Array.length a) (fun i ->
      let difference = a.(i) - b.(i) in
      difference * difference)

let cost points centroids =
  sum (Array.length points) (fun i -> Array.min (Array.map (squared_distance points.(i)) centroids))

(* The Hessian is diagonal, so its product with a vector of ones is that diagonal. *)
let dir points centroids =
  let ones = Array.map (Array.map (fun _ -> 1.0)) centroids in
  let gradient, diagonal = jvp (grad (cost points)) centroids ones in
  Array.map2 (Array.map2 ( / )) gradient diagonal
