"""Makes the false-signal network. Not part of the installed package."""
