(* A field or constructor belongs to the type that is known, or else to the latest that fits. *)
(* expect: [3, 1, 9, 1, 6, 0, 0, 0, 7, 8, -1, 3] *)
type flat = { x : int; y : int }
type solid = { x : int; y : int; z : int }
type named = { x : string; label : int }
type old = A | B of int
type recent = A | C
module Hidden = struct
  type t = { depth : int }
  type u = Up | Down
  let make depth = { depth }
  let go = function Up -> 1 | Down -> -1
end
type holder = { inner : flat; tag : old }
let latest r = String.length r.x
let annotated (r : flat) = r.x
let by_fields { y; z; _ } = y + z
let by_result () : old = A
let by_scrutinee (v : old) = match v with A -> 0 | B n -> n
let main () =
  let flat = { x = 1; y = 2 } and solid = { x = 3; y = 4; z = 5 } in
  let x = match flat with { x; _ } -> x in
  let holder = { inner = { flat with x = 6 }; tag = A } in
  ( latest { x = "abc"; label = 0 }, annotated flat, by_fields solid, x, holder.inner.x, by_scrutinee holder.tag,
    by_scrutinee (by_result ()), List.map by_scrutinee [ A; B 7 ], (Hidden.make 8).depth, Hidden.go Down,
    (solid |> fun s -> s.x) )
