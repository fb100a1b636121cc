"""Formats 1 to 3 of the log hold no result, so the rules that gave it are kept here. Never change them."""
