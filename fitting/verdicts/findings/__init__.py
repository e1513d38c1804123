"""Faults in the curve other than a rise in Rs: the list of them, and the checks that find them."""
