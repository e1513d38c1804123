"""The rise in series resistance since the baseline: its interval, state and trend."""
