"""The published test: cleaning, epochs, baseline, events, variation and the ten rules. Pure functions on arrays."""
