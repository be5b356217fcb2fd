"""Following a pianist through a score."""
