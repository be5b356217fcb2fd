"""The queue, and playing what is in it."""
