"""Readings of three points round the maximum power point, and what they say."""
