"""The export bundle, and the USB stick that it goes to."""
