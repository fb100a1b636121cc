"""The figures in the manual, measured on the public recordings that CTGBOX_DATA names."""
