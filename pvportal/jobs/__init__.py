"""Background work, recorded in the database so that losing the broker or a worker loses nothing."""
