"""A plant's weather log."""
