"""Readers of impedance spectra, and the table parsing that they share."""
