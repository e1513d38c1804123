"""Impedance spectra, and what they say."""
