"""Runs the compiled solver on sweeps. The results are not screened yet."""
