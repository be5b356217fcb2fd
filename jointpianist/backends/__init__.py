"""Each recipe's way of doing the tasks: modules that fit `model.backend.Backend`."""
