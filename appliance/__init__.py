"""The ctgbox appliance."""
