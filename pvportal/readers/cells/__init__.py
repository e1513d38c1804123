"""Parses one cell: a number, a label or a time."""
