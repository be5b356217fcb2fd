"""Training, evaluation and benchmarks for the model."""
