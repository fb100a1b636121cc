"""Streaming R-wave detectors behind one small interface; beats -> rate."""
