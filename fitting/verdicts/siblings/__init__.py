"""Compares each module with its siblings: the plant's modules of the same type and orientation."""
