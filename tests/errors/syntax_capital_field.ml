let p = { Vm = 2.0 }
