"""Without sensors, only siblings show dirt. A loss must not vanish because they are out of view."""

from datetime import date

import pytest

from fitting.verdicts import Attention
from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.sweeps import changes
from pvportal.uploads import intake
from tests.support.plants import make_plant, rows, upload

pytestmark = pytest.mark.slow

OTHERS = [f"S{number}" for number in range(1, 12)]


@pytest.fixture
def visited(db):
    plant = make_plant()
    plant.first_upload = upload(plant, rows("S0", [0], soiling=0.3))
    upload(plant, *(rows(name, [0]) for name in OTHERS))
    plant.found = standing(plant)
    assert plant.found[2] == ["low_current"] and plant.found[3]
    return plant


def standing(plant):
    verdict = plant.verdicts.get(module__name="S0")
    alerts = set(plant.alerts.filter(active=True).values_list("id", flat=True))
    return verdict.attention, round(verdict.power_loss, 1), verdict.findings, alerts


def is_cleared(plant):
    attention, _, findings, alerts = standing(plant)
    return (attention, findings, alerts) == (Attention.NONE.rank, [], set())


def test_a_string_that_is_missed_at_the_next_visit_keeps_its_loss(visited):
    for day in (365, 730):
        upload(visited, *(rows(name, [day]) for name in OTHERS))
        assert standing(visited) == visited.found
    assert visited.verdicts.get(module__name="S0").assessment.power.day == date(2026, 4, 1)


def test_a_sweep_alone_does_not_clear_it_but_one_beside_its_siblings_does(visited):
    upload(visited, rows("S0", [30], soiling=0.3))
    assert standing(visited) == visited.found
    upload(visited, *(rows(name, [60]) for name in ("S0", *OTHERS)))
    assert is_cleared(visited)
    upload(visited, rows("S0", [90]))
    assert is_cleared(visited)


def test_it_goes_with_the_sweeps_that_proved_it(visited):
    upload(visited, rows("S0", [30]))
    with queue.without_waking():
        intake.undo(visited.first_upload, "someone")
    work_off(visited)
    assert is_cleared(visited)


def test_it_goes_if_those_were_not_its_siblings(visited):
    upload(visited, rows("S0", [30]))
    turned = visited.modules.filter(name__in=("S0", "S1", "S2"))
    turned.update(orientation="North")
    with queue.without_waking():
        changes.settings_changed(visited, turned, ["orientation"])
    work_off(visited)
    assert is_cleared(visited)


def test_it_goes_with_the_siblings_that_proved_it(db):
    plant = make_plant()
    upload(plant, rows("S0", [0], soiling=0.3), *(rows(name, [30]) for name in OTHERS))
    mistaken = upload(plant, *(rows(f"S{number}", [0]) for number in range(20, 31)))
    assert not is_cleared(plant)
    with queue.without_waking():
        intake.undo(mistaken, "someone")
    work_off(plant)
    assert is_cleared(plant)


def test_failed_strings_do_not_clear_each_other(db):
    plant, dirty, sound = make_plant(), ["S0", "D1", "D2", "D3"], [f"S{number}" for number in range(1, 30)]
    upload(plant, *(rows(name, [0], soiling=0.3) for name in dirty), *(rows(name, [0]) for name in sound))
    found = standing(plant)
    assert found[0] == Attention.SEVERE.rank
    upload(plant, *(rows(name, [30], soiling=0.3) for name in dirty))
    assert standing(plant) == found
    upload(plant, *(rows(name, [60]) for name in (*dirty, *sound[:6])))
    assert is_cleared(plant)
