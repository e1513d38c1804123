"""Uploads, the sweeps read from them, and their fits."""
