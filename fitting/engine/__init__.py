"""The whole fit of a sweep: solve, screen and rate."""
