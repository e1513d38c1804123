"""A plant's page."""
