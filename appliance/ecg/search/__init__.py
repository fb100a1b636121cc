"""Finds a heart in a stretch of signal."""
