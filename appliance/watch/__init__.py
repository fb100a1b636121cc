"""Our own reader of the trace. It can withhold "met" and call for attention; it can never grant anything."""
