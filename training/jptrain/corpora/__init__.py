"""Corpora as their publishers lay them out, read into pieces."""
