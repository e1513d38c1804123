"""Tells the weather from a loss, for strings that were measured together. See docs/verdicts.md."""
