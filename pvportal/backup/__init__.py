"""Backs up, restores and upgrades the database."""
