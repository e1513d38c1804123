"""Seeded histories of visits, sweeps again, repairs and undos."""

from datetime import timedelta

import numpy as np
import pytest

from fitting.simulate import Faults, Shade
from fitting.verdicts import Attention
from pvportal.inventory import maintenance
from pvportal.pipeline.steps import work_off
from pvportal.uploads import intake
from tests.health.places import assert_all_agree, status
from tests.support.plants import make_plant
from tests.visits.making import FIRST, visit_plant

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

STRINGS = range(1, 11)
# Each takes a depth from 0 to 1.
FAULTS = {
    "resistor": lambda depth: Faults(added_rs=3 * depth**2),
    "dirt": lambda depth: Faults(soiling=0.6 * depth),
    "modules": lambda depth: Faults(lost_modules=round(8 * depth)),
    "shade": lambda depth: Faults(shade=(Shade(0.7, 10, 1 + round(24 * depth)),)),
}


def history(seed):
    """Yield steps: ("sweep", the arguments of `visit_plant`), ("log", name, kind, time) and ("undo",)."""
    rng, odd = np.random.default_rng(seed), {}
    for day in (0, 200, 365):
        for number in rng.choice(STRINGS, rng.integers(3)).tolist():
            odd[number] = {"faults": FAULTS[rng.choice(list(FAULTS))](rng.uniform(0.2, 1))}
        yield "sweep", (day, STRINGS, dict(odd))
        for minute in (60, 120):
            number, chance = int(rng.choice(list(odd) or STRINGS)), rng.random(4)
            if chance[0] < 0.6:
                kind = str(rng.choice(["repair", "repair", "replacement", "tracer", "cleaning"]))
                yield "log", f"String{number}", kind, FIRST + timedelta(days=day, minutes=minute - 5)
            if chance[1] < 0.5:
                odd.pop(number, None)
            if chance[2] < 0.7:
                beside = [n for n in STRINGS if abs(n - number) <= 2 * (chance[2] < 0.35)]
                yield "sweep", (day, beside, dict(odd), minute)
                if chance[3] < 0.25:
                    yield ("undo",)


def log(plant, name, kind, time):
    maintenance.log(plant, plant.modules.filter(name=name), kind, time)
    work_off(plant)


def figures(plant):
    visits = plant.visits.filter(strings__gt=0)
    rows = ((visit.first_day, row) for visit in visits for row in visit.results.all())
    return status(plant), {(day, row.module.name): (row.rank, row.loss, row.reason) for day, row in rows}


@pytest.mark.parametrize("seed", range(6))
def test_every_place_agrees_at_every_step_and_the_order_changes_nothing(seed):
    plant, sweeps, entries = make_plant(), [], []
    for kind, *arguments in history(seed):
        if kind == "sweep":
            last = visit_plant(plant, *arguments[0])
            sweeps.append(arguments[0])
        elif kind == "log":
            log(plant, *arguments)
            entries.append(arguments)
        else:
            intake.undo(last, "someone")
            work_off(plant)
            sweeps.pop()
        assert_all_agree(plant)

    other = make_plant("Other")
    for place in np.random.default_rng(seed).permutation(len(sweeps)):
        visit_plant(other, *sweeps[place])
    for entry in reversed(entries):
        log(other, *entry)
    assert_all_agree(other)
    assert figures(other) == figures(plant)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_deeper_fault_never_gets_less_attention(fault):
    ranks = []
    for depth in (0.05, 0.15, 0.3, 0.5, 0.75, 1):
        plant = make_plant(f"Depth {depth}")
        visit_plant(plant, 0, STRINGS)
        for minute in (0, 60):
            visit_plant(plant, 365, STRINGS, {5: {"faults": FAULTS[fault](depth)}}, minute)
        ranks.append(Attention(status(plant)["String5"]["attention"]).rank)
    assert ranks == sorted(ranks) and ranks[-1] == Attention.SEVERE.rank
