"""The stored styles, the one in use, and that of the latest playing."""
