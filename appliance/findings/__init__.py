"""The one table of everything that the box can say against a trace or about itself."""
