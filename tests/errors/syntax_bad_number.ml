let n = 2x
