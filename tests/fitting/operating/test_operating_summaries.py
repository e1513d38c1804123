from dataclasses import replace

import numpy as np
import pytest

from fitting.operating import FILTERS, SUMMARY, Readings, observe, summarise
from fitting.simulate.operating import Fault, String
from tests.fitting.operating.logs import FIRST, SOUND, between, log


def removed(days, name):
    return days.summary["removed"][..., list(FILTERS).index(name)].sum(1)


def part(readings, kept):
    return Readings(readings.time[kept], readings.voltage[:, kept], readings.current[:, kept])


def energy(readings):
    return summarise(readings).summary["energy"].sum(1)


def test_energy_is_the_integral_of_the_power():
    readings = log([SOUND] * 2, 5, minutes=5)
    assert energy(readings) == pytest.approx((readings.voltage * readings.current).sum(1) / 12, rel=1e-4)


def test_uneven_steps_and_missing_nights_keep_the_energy():
    readings = log([SOUND] * 2, 5, minutes=2)
    kept = (np.random.default_rng(0).random(len(readings.time)) < 0.5) & (readings.current[0] > 0)
    assert energy(part(readings, kept)) == pytest.approx(energy(readings), rel=0.015)


def test_inputs_on_different_clocks_keep_their_energy():
    readings = log([SOUND] * 2, 5, minutes=5)
    whole = energy(readings)
    readings.current[0, ::2] = readings.current[1, 1::2] = np.nan
    assert energy(readings) == pytest.approx(whole, rel=0.015)


def test_spikes_and_sentinels_are_counted_and_add_no_energy():
    readings = log([SOUND] * 2, 3, minutes=5)
    whole = energy(readings)
    readings.current[0, 140], readings.voltage[0, 150], readings.current[0, 160] = 180, 3276.7, -9999
    readings.current[0, :20] = -0.1
    assert removed(summarise(readings), "implausible").tolist() == [3, 0]
    assert energy(readings) == pytest.approx(whole, rel=0.005)


def test_every_reading_is_used_or_counted_under_one_filter():
    dead, shaded = Fault(FIRST, lost_current=1), Fault(FIRST, lost_current=0.4, hours=(9, 10))
    strings = [String(faults=(dead,)), String(faults=(shaded,)), SOUND, SOUND]
    days = summarise(log(strings, 10, minutes=10))
    summary = days.summary
    assert (summary["removed"].sum(-1) + summary["count"].sum(-1) == summary["readings"]).all()
    assert removed(days, "off")[0] > 300
    assert not removed(days, "off")[1:].any()
    assert removed(days, "shade")[1] > 40 > 5 > removed(days, "shade")[2]


def test_clipped_readings_are_removed():
    readings = log([SOUND] * 2, 20, minutes=10, power_limit=3500)
    clipped = (readings.voltage * readings.current > 3480).sum(1)
    assert removed(summarise(readings), "limited") == pytest.approx(clipped, rel=0.15)


def test_a_day_is_summarised_alike_alone_and_among_others():
    readings = log([SOUND] * 3, 4)
    alone, among = summarise(part(readings, between(readings, 2, 3))).summary, summarise(readings).summary
    for name in SUMMARY.names:
        np.testing.assert_allclose(alone[name][:, 0], among[name][:, 2], rtol=1e-5)


@pytest.mark.parametrize("count", [0, 1, 2, 30])
@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_next_to_no_readings_give_no_string(count, value):
    values = np.full((2, count), value)
    group = observe(summarise(Readings(np.arange(count).astype("M8[h]"), values, values)))
    assert [each.had_current for each in group.inputs] == [False, False]
    assert not group.outages


def test_bad_readings_are_refused_with_the_cause():
    readings = log([SOUND], 2)
    with pytest.raises(ValueError, match="order of their times"):
        summarise(replace(readings, time=readings.time[::-1]))
    with pytest.raises(ValueError, match="a column for each time"):
        summarise(replace(readings, current=readings.current[:, 1:]))
