"""Performances and scores as note arrays, and what is true of music in any file or model."""
