"""From a score to a performance, in a style."""
