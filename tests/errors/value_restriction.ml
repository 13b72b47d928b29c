let store = ref []
let () = store := [ 1.0 ]
let () = store := [ "one" ]
let both f = (f 1.0, f "one")
