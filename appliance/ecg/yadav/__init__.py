"""The four detectors that Yadav (2014) compared, made to stream."""
