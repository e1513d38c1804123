"""Reads module types and lists of modules."""
