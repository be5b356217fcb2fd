"""Performances and scores as note arrays, and the files that hold them."""
