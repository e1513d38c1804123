"""Impedance spectra on a module's pages."""
