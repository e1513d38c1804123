"""Puts mistakes right: renames, merges and moves, and the archiving and deleting of plants."""
