let main = 1 + 1.0
