let Rate s k = s / (k + s)
