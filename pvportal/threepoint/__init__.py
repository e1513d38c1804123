"""Diagnosis from readings of three points round the maximum power point."""
