"""Signing in, the first account and invitations."""
