"""Turns drafts into sweeps: units, signs, checks, names and times, alike for every format."""
