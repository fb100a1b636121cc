"""Results in words, for the screen, the terminal and paper alike."""
