"""Decides whether Rs can be read from a fitted sweep, and says why not."""

from fitting.screening.rules import examine

__all__ = ["examine"]
