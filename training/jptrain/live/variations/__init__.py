"""New music made out of old, so that transcription learns how music goes and not which piece this is."""
