"""Fills numba's cache, so that no test waits for the compiler."""

from fitting.warm_up import fit_an_example
from pvportal.readers.tables.plain import plain_list

if __name__ == "__main__":
    fit_an_example()
    plain_list("1;2")
