"""The work list over all plants."""
