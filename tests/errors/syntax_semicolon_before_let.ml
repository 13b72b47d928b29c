let f () = print_int 1;
let g = 2
