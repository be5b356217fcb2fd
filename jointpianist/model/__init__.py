"""The five transformer modules, their inputs, cached decoding and checkpoints."""
