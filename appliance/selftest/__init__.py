"""The self-test, and the answers that it must give."""
