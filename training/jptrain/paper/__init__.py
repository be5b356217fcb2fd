"""The windows and the objective of the `paper` recipe."""
