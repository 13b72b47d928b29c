let add a b = a + b
let surplus = add 1 2 3
let nested = print_int add 1 2
let missing = print_int (add 1)
let tupled = succ (1, 2)
let negative = succ -1
let no_semicolon () =
  print_string "a"
  print_string "b"
let no_operator x = 2.0 (x + 1.0)
let callback = List.map 1 []
let too_curried : int -> int = fun a b -> a + b
