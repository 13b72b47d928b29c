let s = "a\999b"
