"""Trace -> cleaning -> epochs -> baseline -> events, variation -> criteria. Pure functions on arrays."""
