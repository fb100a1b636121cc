"""Says whose a heart is."""
