"""The ctgbox appliance."""

__version__ = "0.1.0"
