let F x = x + 1.0
