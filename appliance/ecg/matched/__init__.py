"""The default detector: learn the QRS shape, match it, and choose among the matches by rhythm."""
