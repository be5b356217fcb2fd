"""The page on the music stand: a server, and the static files that it serves."""
