"""Holds one set of results against another: reads each side, pairs the rows, and measures how well they agree."""
