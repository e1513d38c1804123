"""Diagnosis from impedance spectra."""
