"""Decides whether a fitted sweep counts towards a verdict, and says why not."""

from fitting.screening.rules import screen

__all__ = ["screen"]
