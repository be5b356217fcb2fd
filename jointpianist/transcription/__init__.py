"""From a performance to a score."""
