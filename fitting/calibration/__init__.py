"""Learns a module's own ratings from its sweeps."""
