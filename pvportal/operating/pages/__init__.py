"""The pages of operating data."""
