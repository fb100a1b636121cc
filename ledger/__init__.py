"""What the box says of every real recording. `make replay` shows what a change does to it, trace by trace."""
