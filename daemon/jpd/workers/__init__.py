"""Processes that do the heavy work, so that the event loop never does. The features bring the jobs."""
