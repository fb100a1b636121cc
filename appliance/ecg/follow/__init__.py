"""Follows a heart that has been found."""
