"""The ctgbox appliance."""

__version__ = "0.3.1"
