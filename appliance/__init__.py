"""The ctgbox appliance."""

__version__ = "0.5.0"
