"""Verdicts in plain words."""
