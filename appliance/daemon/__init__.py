"""Wires ports, bedside, log and panel together, and keeps them alive."""
