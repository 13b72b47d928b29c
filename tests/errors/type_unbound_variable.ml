type t = Some_of of 'a
