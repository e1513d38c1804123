import pytest
from django.utils import timezone

from pvportal.plants.search import matching
from tests.support.plants import make_plant


@pytest.fixture
def labelled(plant):
    first = plant.modules.create(name="S1", row="7", batch="B-24")
    first.serial_numbers.create(number="LR5-O24 0815")
    first.serial_numbers.create(number="JK99887766", removed=timezone.now())
    plant.modules.create(name="S2", inverter="East").serial_numbers.create(number="XS1777000")
    make_plant("Other").modules.create(name="Foreign").serial_numbers.create(number="JK99887700")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("lr50240815", ["S1"]),
        ("0815", ["S1"]),
        ("JK 9988 7766", ["S1"]),
        ("S1", ["S1"]),
        ("east s2", ["S2"]),
        ("row 7", ["S1"]),
        ("b-24", ["S1"]),
        ("%", []),
        ("", ["S1", "S2"]),
    ],
)
def test_a_label_is_found_however_it_is_typed(plant, labelled, text, names):
    assert [module.name for module in plant.modules.filter(matching(text)).order_by("name")] == names


def test_the_search_of_all_plants_finds_only_ones_own(client, labelled):
    page = client.get("/find/?q=998877").text
    assert "JK99887766" in page and "Replaced" in page
    assert "Foreign" not in page and "JK99887700" not in page
    assert "Nothing in your plants" in client.get("/find/?q=JK99887700").text
    assert "was ignored" in client.get("/find/?q=a%00b").text
