"""Reads tables with a row a point, which most formats come down to."""
