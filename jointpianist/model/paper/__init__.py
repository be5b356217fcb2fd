"""The `paper` recipe: sequence to sequence, with cross-attention and free length."""
