import pytest

from pvportal.readers.namesakes import matches


def proposed(known, new, present=()):
    names = dict(enumerate([*known, *new], 1))
    absent = [n for n, name in names.items() if n <= len(known) and name not in present]
    found = matches({n: [name] for n, name in names.items()}, list(names)[len(known) :], absent)
    return {names[one]: names[other] for one, other in found.items()}


@pytest.mark.parametrize(
    "name",
    [
        *("INV1-CB2-S04", "inv01_cb02_str004", "Inverter 1 Combiner Box 2 String No. 4", "I1C2S4"),
        *("WR1 GAK2 Strang 4", "1.2.4", "June-Inv1-CB2-S4"),
    ],
)
def test_other_spellings_are_proposed(name):
    known = ["Inv1-CB2-String4", "Inv1-CB2-String40", "Inv2-CB1-String4", "Inv1-CB4-String2"]
    assert proposed(known, [name]) == {name: "Inv1-CB2-String4"}


@pytest.mark.parametrize("pair", [("North roof 3", "N-Rf-03"), ("RoofA1", "roof a 1"), ("Süd 2", "SUD2")])
def test_abbreviations_spacing_and_accents(pair):
    assert proposed(pair[:1], pair[1:]) == {pair[1]: pair[0]}


@pytest.mark.parametrize(
    "pair",
    [
        *(("Inv1-S11", "Inv11-S1"), ("A1", "B1"), ("A1", "AB1"), ("S1", "S10"), ("String 1", "Module 1")),
        *(
            ("East-Inv1-S1", "West-Inv1-S1"),
            ("Inv1-S1", "Inv1-CB1-S1"),
            ("S1a", "S1b"),
            ("S1", "1"),
            ("+", "-"),
        ),
    ],
)
def test_other_strings_are_not(pair):
    assert proposed(pair[:1], pair[1:]) == {}


def test_a_resemblance_is_not_proposed_where_it_could_be_either():
    assert proposed(["East-Inv1-S1", "West-Inv1-S1"], ["Inv1-S1"]) == {}
    assert proposed(["Inv1-S1"], ["East-Inv1-S1", "West-Inv1-S1"]) == {}
    assert proposed(["North 1"], ["N 1"], present=["North 1"]) == {}


def test_two_spellings_in_one_upload_are_proposed_as_one_string():
    assert proposed([], ["String4", "S04", "str 4"]) == {"S04": "String4", "str 4": "String4"}
