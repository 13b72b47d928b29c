type 'a nest = Flat of 'a | Deeper of ('a * 'a) nest
