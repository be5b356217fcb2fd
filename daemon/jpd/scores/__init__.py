"""The scores that requests name, and their pages."""
