import pytest

from pvportal.mending import renaming
from pvportal.mending.corrections import Refused
from pvportal.plants import aliases
from pvportal.plants.models import Module
from pvportal.uploads import intake
from tests.mending.helpers import few, held, named, read_all_again
from tests.support.plants import HEADING, upload, upload_files


def rename(plant, old, new):
    renaming.rename(plant.modules.get(name=old), new, "someone")


def test_files_with_any_former_name_reach_the_module(plant):
    upload(plant, few("A", [0]))
    rename(plant, "A", " Roof  1 ")
    rename(plant, "Roof 1", "Roof 2")
    upload(plant, few("A", [1]), few("Roof 1", [2]))
    assert held(plant) == read_all_again(plant) == {"Roof 2": 3}
    assert plant.audit_entries.filter(action="Renamed A to Roof 1").exists()


def test_a_former_name_under_another_inverter_is_another_module(plant):
    def under(inverter, day):
        lines = few("S1", [day]).replace('"S1"', f"{inverter},M1")
        upload_files(plant, {"a.csv": f"inverter,{HEADING}{lines}"})

    under("Inv1", 0)
    rename(plant, plant.modules.get().name, "Roof")
    under("Inv2", 1)
    under("Inv1", 2)
    assert held(plant) == {"Roof": 2, "Inv2-M1": 1}


def test_two_modules_can_swap_names_and_keep_their_sweeps(plant):
    upload(plant, few("A", [0]), few("B", [0, 1]))
    for old, new in (("A", "spare"), ("B", "A"), ("spare", "B")):
        rename(plant, old, new)
    assert read_all_again(plant) == {"A": 2, "B": 1}
    upload(plant, few("A", [5]))
    assert held(plant) == {"A": 3, "B": 1}


def test_a_forgotten_name_makes_a_new_module_of_new_files_only(plant):
    upload(plant, few("A", [0]))
    rename(plant, "A", "B")
    renaming.forget(plant.aliases.get(), "someone")
    assert read_all_again(plant) == {"B": 1}
    upload(plant, few("A", [1]))
    assert held(plant) == {"A": 1, "B": 1}


def test_an_added_alias_outlives_the_undoing_of_its_modules_uploads(plant):
    first = upload(plant, few("String 1", [0]))
    aliases.add(*named(plant, "String 1"), "STR01")
    intake.undo(first, "someone")
    assert held(plant) == {"String 1": 0}
    upload(plant, few("STR01", [1]))
    assert held(plant) == {"String 1": 1}
    with pytest.raises(ValueError, match="Merge the two"):
        aliases.add(plant.modules.create(name="Other"), "String 1")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("A", "B", "merge them"),
        ("A", " ", "1 to 200 characters"),
        ("A", Module.MIXED, "kept for sweeps"),
        (Module.MIXED, "C", "several modules"),
    ],
)
def test_a_bad_name_is_refused(plant, old, new, cause):
    for name in (old, "B"):
        plant.modules.create(name=name)
    with pytest.raises(Refused, match=cause):
        rename(plant, old, new)
    assert not plant.aliases.exists()
