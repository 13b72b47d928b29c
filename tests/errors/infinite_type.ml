let rec nest x = nest [ x ]
let apply_to_itself f = f f
