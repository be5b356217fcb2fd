"""Which piece is being played, and which takes hold a phrase. None of it needs the model."""
