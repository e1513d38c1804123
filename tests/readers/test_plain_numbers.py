"""The compiled shortcuts of large uploads. `upload` also checks that each case reads alike without them."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvportal.readers.tables.plain import plain_list
from tests.readers.making import long_table, one_file, rows, text, two_columns, upload, zipped

ODD_CELLS = ["", " ", "-", "1.", ".5", "+1", "1e1", "1.2.3", "--1", "1-", "nan", "Total", '"1"', "1 A", "1,5"]
ODD_CELLS += ["-0.0", "007", "0.1234567890123456789", "١", "1;2", "A", "AB", "Ä"]


@given(st.lists(st.from_regex(r"-?[0-9]{1,6}(\.[0-9]{1,9})?", fullmatch=True), min_size=1, max_size=20))
@settings(deadline=None)
def test_plain_numbers_are_read_to_the_last_bit(cells):
    expected = np.array([float(cell) for cell in cells]).tobytes()
    for cell in (";".join(cells), " ".join(cells), f"[{', '.join(cells)}]"):
        assert plain_list(cell).tobytes() == expected


@pytest.mark.parametrize(
    "cell", ["", "1;", "1;;2", "1,5;2,5", "1, 2,3", "1;2 mA", "1;0.1234567890123456", "1;…"]
)
def test_other_lists_are_left_to_the_general_reader(cell):
    assert plain_list(cell) is None


@given(st.sampled_from(ODD_CELLS), st.integers(0, 79), st.integers(0, 4), st.sampled_from(",;\t"))
@settings(deadline=None, max_examples=150)
def test_one_odd_cell_spoils_no_other_row(cell, row, column, separator):
    table = [*rows("A", "2026-06-17 12:00", after=[800]), *rows("AB", "2026-06-17 12:00", after=[""])]
    table[row][column] = cell
    outcome = one_file(text([["module", "time", "V", "I", "irradiance"], *table], separator))
    assert {"A", "AB"} <= set(outcome.modules)
    assert sum(outcome.lengths) >= 79


def test_names_that_begin_alike_part_the_sweeps():
    names = ["M1", "M10", "M1 a", "M", "Mä", "Må"]
    outcome = one_file(long_table(*((name, "2026-06-17 12:00") for name in names)))
    assert outcome.modules == names
    assert outcome.lengths == [40] * len(names)


def test_a_file_unlike_its_neighbours_is_read_by_its_own_heading():
    files = {
        "String1.csv": two_columns("V,I"),
        "String2.csv": "I,V\n" + text(row[::-1] for row in rows()),
        "String3.csv": two_columns("V,I (mA)"),
        "String4.csv": two_columns("V,I") + text(rows(isc=4)),
        "String5.csv": two_columns("V,I") + "Total,9\n",
    }
    outcome = upload({"visit.zip": zipped(files)})
    assert outcome.iscs == [8.6, 8.6, 0.009, 8.6, 4, 8.6]
    assert outcome.lengths == [40] * 6


def test_a_small_upload_is_read_without_the_compiler():
    program = (
        "import sys; from tests.readers.making import *\n"
        "(sweep, *_) = read([source('A7_2026-06-17_1230.csv', two_columns())])\n"
        "print(len(sweep.voltage), 'numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["40", "False"]
