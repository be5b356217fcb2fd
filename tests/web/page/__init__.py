"""A package, so that its one daemon and its browser end with its last test: playwright keeps an event loop running."""
