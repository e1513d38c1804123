"""Stored sweeps and their fits."""
