"""Impedance spectra taken at the maximum power point: checks, circuits, and R0 against its baseline."""

from fitting.impedance.analysis import SpectrumResult, analyse
from fitting.impedance.circuits import Arc, Circuit, CircuitFit

__all__ = ["Arc", "Circuit", "CircuitFit", "SpectrumResult", "analyse"]
