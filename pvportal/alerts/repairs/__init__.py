"""A logged repair proves nothing: the sweeps after it say whether it worked."""
