"""The ctgbox appliance."""

__version__ = "0.4.6"
