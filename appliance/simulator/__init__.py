"""Synthetic CTG and ECG with known truth, and the scenarios made of them."""
