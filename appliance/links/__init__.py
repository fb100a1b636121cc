"""What arrives on the two ports, made into one timeline of samples. No I/O; the time is passed in."""
