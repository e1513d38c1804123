"""The one place that wires reading, fitting, verdicts and alerts together."""
