"""The jpd command line and service."""
