"""Following the pianist through a score, and reporting on it."""
