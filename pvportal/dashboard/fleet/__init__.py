"""The page of all plants."""
