"""The compiled loops. Private: everything here works per module, in kelvin, with NaN for unknown."""
