"""Opens a file as text, sheets, nested values or signals."""
