"""Warranty claims: what the data prove, and the issued files."""
