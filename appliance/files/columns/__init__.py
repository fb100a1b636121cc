"""Makes named columns of numbers from rows and arrays."""
