"""A module's sweeps, reduced to one summary a day."""
