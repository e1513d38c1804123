"""A sweep that two uploads hold is stored once, and stays for as long as either does."""

import pytest

from pvportal.mending import rereading
from pvportal.pipeline.steps import work_off
from pvportal.sweeps import changes
from pvportal.sweeps.models import Sweep
from pvportal.uploads import intake
from tests.mending.helpers import few, half_read, held, read_all_again, send
from tests.support.plants import make_plant, upload


@pytest.mark.parametrize("leaves_by", ["undo", "move"])
def test_shared_sweeps_stay_when_an_upload_leaves_while_another_is_read(plant, leaves_by):
    first = upload(plant, few("A", [0, 1]), few("Only here", [0]))
    changes.set_exclusion(plant.modules.get(name="A").sweeps.earliest("time"), "Cloud", "someone")
    second = send(plant, few("A", range(6)))
    with half_read(second):
        if leaves_by == "undo":
            intake.undo(first, "someone")
        else:
            rereading.ask_to_move(first, make_plant("Other"), "someone")
        work_off(plant)
    assert held(plant) == {"A": 6}
    second.refresh_from_db()
    assert (second.stored, second.duplicates) == (6, 0)
    assert plant.modules.get().sweeps.earliest("time").exclusion == "Cloud"


def test_a_withdrawn_exclusion_does_not_come_back_with_another_copy(plant):
    first, second, _ = (upload(plant, few("A", [0])) for _ in range(3))
    changes.set_exclusion(Sweep.objects.get(), "Cloud", "someone")
    intake.undo(first, "someone")
    work_off(plant)
    assert Sweep.objects.get().exclusion == "Cloud"
    changes.set_exclusion(Sweep.objects.get(), "", "someone")
    intake.undo(second, "someone")
    work_off(plant)
    assert Sweep.objects.get().exclusion == ""
    assert read_all_again(plant) == {"A": 1}
