"""One reader a format, all giving the same trace or ECG type."""
