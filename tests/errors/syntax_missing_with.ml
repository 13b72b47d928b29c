let f x = try x + 1
