"""The analysis of files, one or thousands."""
