"""Says which column is what."""
