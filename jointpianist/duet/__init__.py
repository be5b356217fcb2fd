"""The pianist plays one hand, and jpd the other. Only `rehearsal` uses the model, and nothing here has a clock."""
