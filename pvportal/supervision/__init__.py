"""Runs the portal's processes and reports on their health."""
