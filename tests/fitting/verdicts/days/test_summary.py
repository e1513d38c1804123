import random
from dataclasses import replace

import numpy as np
import pytest

from fitting.simulate import Faults, Shade
from fitting.verdicts import DaySummary, summarise_day
from tests.fitting.verdicts.logger import RS, SENSORS, SHEET, date_of, observed, swept

DAY = date_of(0)
HOURS = np.linspace(9, 15, 13)


def summary(observations, sheet=SHEET):
    return summarise_day(DAY, observations, sheet)


def test_a_day_holds_its_counts_and_means():
    bright = observed(swept([0]))
    day = summary(bright + observed(swept([0], hours=(7, 17), light=300)))
    assert (day.day, day.sweeps, day.accepted) == (DAY, 5, 3)
    assert day.rs == pytest.approx(np.mean([seen.fit.rs for seen in bright]))
    assert day.temperature == pytest.approx(np.mean([seen.fit.temperature for seen in bright]))
    assert 1 / day.irradiance == pytest.approx(np.mean([1 / seen.fit.irradiance for seen in bright]))


@pytest.mark.parametrize("hours", [(), (7, 17)])
def test_a_day_on_which_nothing_counts_has_no_means(hours):
    day = summary(observed(swept([0], hours=hours, light=200)))
    assert (day.sweeps, day.accepted, day.rs, day.irradiance, day.temperature) == (len(hours), 0, *[None] * 3)


def test_the_cable_is_taken_out():
    seen = observed(swept([0]))
    with_cable = [replace(one, cable_resistance=0.05) for one in seen]
    assert summary(with_cable).rs == pytest.approx(summary(seen).rs - 0.05)


def test_the_order_of_the_sweeps_changes_no_byte():
    seen = observed(swept([0], hours=HOURS, tracer=SENSORS) + swept([0], hours=HOURS, seed=1))
    expected = summary(seen).pack()
    for seed in range(5):
        assert summary(random.Random(seed).sample(seen, len(seen))).pack() == expected


def test_one_wild_sweep_does_not_move_the_mean():
    usual = observed(swept([0], hours=HOURS))
    day = summary(usual + observed(swept([0], hours=(16,), faults=Faults(added_rs=RS))))
    assert (day.accepted, day.rs) == (14, summary(usual).rs)


def test_sweeps_at_the_edge_of_a_shadow_are_left_out():
    clear = observed(swept([0], hours=(12, 13)))
    edge = observed(swept([0], hours=(9.1, 9.2), faults=Faults(added_rs=0.02)))
    shaded = observed(swept([0], hours=(9,), faults=Faults(shade=(Shade(0.6),))))
    assert summary(clear + edge + shaded).rs == summary(clear).rs < summary(clear + edge).rs


def test_without_a_datasheet_sensor_values_are_not_taken_for_conditions():
    day = summary(observed(swept([0], tracer=SENSORS), None), None)
    assert day.rs == pytest.approx(RS, rel=0.15)
    assert (day.irradiance, day.temperature) == (None, None)


def test_the_stored_form_is_small_and_comes_back_equal():
    one, many = (summary(observed(swept([0], hours=hours))) for hours in ((12,), np.linspace(0, 23.9, 1000)))
    assert len(one.pack()) < 200 and len(many.pack()) < 400
    assert DaySummary.unpack(memoryview(many.pack())) == many


@pytest.mark.parametrize(
    ("damage", "cause"),
    [(lambda b: b"\x09" + b[1:], "format 9"), (lambda b: b[:-1], "damaged"), (lambda b: b"", "damaged")],
)
def test_damaged_bytes_are_refused_with_the_cause(damage, cause):
    with pytest.raises(ValueError, match=cause):
        DaySummary.unpack(damage(summary(observed(swept([0]))).pack()))
