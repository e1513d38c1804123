"""Decides whether Rs can be read from a fitted sweep, and says why not."""

from fitting.screening.rules import examine, screen

__all__ = ["examine", "screen"]
