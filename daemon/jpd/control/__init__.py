"""The one table of commands, and the ways in to it."""
