"""Runs the test and the watch over a recording, and gathers its result."""
