"""The port process: capture, journal and timed output. Nothing here imports numpy or torch."""
