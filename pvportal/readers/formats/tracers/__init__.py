"""Readers of I-V sweeps: tracers' own formats, and general table layouts."""
