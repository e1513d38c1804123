import pytest

from pvportal.plants.models import Module


@pytest.mark.parametrize(
    ("name", "inverter", "combiner", "row", "words"),
    [
        ("S1", "INV-1", "CB 2", "7", "INV-1 · CB 2 · Row 7"),
        ("S1", "1", "B2", "East roof", "Inverter 1 · Combiner B2 · East roof"),
        ("INV-1 · CB2 · S1", "INV-1", "CB2", "", ""),
        ("INV-12_S1", "INV-1", "", "", "INV-1"),
        ("inverter 1_S1", "1", "", "", ""),
    ],
)
def test_the_place_leaves_out_what_the_name_says(name, inverter, combiner, row, words):
    assert Module(name=name, inverter=inverter, combiner=combiner, row=row).whereabouts == words


def test_a_map_link_needs_both_coordinates():
    assert Module(latitude=0, longitude=-3.5).map_link.endswith("query=0.000000,-3.500000")
    assert Module(latitude=40).map_link == ""
