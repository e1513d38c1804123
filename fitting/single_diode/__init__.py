"""The single-diode model: its curve, and its parameters from a datasheet."""
