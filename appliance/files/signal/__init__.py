"""Takes a file through the stages, to a CTG at 4 Hz or an ECG with its gaps."""
