"""Measures the figures in docs/validation.md: `python -m validation [NAME ...]`.

A module here that has `ORDER` and `section() -> str` (Markdown, starting with its heading) is a section.
"""
