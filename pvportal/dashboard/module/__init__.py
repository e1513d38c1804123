"""A module's page and its list of sweeps."""
