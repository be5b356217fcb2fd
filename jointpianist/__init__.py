"""Transcription and expressive rendering of piano music with one model."""
