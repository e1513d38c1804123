"""A module's power against its nameplate and its own past, and the causes of a loss."""
