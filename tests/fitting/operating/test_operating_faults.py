from dataclasses import replace

import numpy as np
import pytest

from fitting.operating import Input, observe, summarise
from fitting.simulate.operating import Fault, String
from tests.fitting.operating.logs import FIRST, SOUND, between, day, log, with_faults
from validation.operating_data import proven

NONE = set()


def found(group):
    return [proven(each) for each in group.inputs]


def near(when, number):
    return abs((when - day(number)).days) <= 3


@pytest.mark.parametrize(
    ("fault", "name", "field", "size"),
    [
        ({"ohms": 3}, "resistance", "delta_rs", 3),
        ({"lost_substrings": 3}, "voltage", "voltage_loss", 0.05),
        ({"lost_current": 0.1}, "current", "current_loss", 0.1),
    ],
)
@pytest.mark.parametrize("siblings", [1, 3])
def test_a_fault_is_named_sized_and_dated(fault, name, field, size, siblings):
    group = observe(with_faults(Fault(day(60), **fault), days=120, siblings=siblings))
    estimate = getattr(group.inputs[0], field)
    assert found(group) == [{name}, *[NONE] * siblings]
    assert estimate.value == pytest.approx(size, rel=0.1)
    assert estimate.low < size < estimate.high
    assert near(estimate.since, 60)
    for sound in group.inputs[1:]:
        assert abs(sound.loss_against_past.value) < 0.01


def test_the_rise_is_a_share_of_the_baseline_rs():
    days = with_faults(Fault(day(60), ohms=3), days=120)
    assert observe(days, [Input(baseline_rs=6)] * 4).inputs[0].rs_rise.value == pytest.approx(0.5, rel=0.1)
    unknown = observe(days).inputs[0]
    assert unknown.rs_rise.value == pytest.approx(unknown.resistance_loss.value / 0.06)


def test_two_faults_are_told_apart():
    seen = observe(with_faults(Fault(day(50), lost_substrings=3), Fault(day(100), ohms=4), days=160)).inputs[
        0
    ]
    assert (seen.voltage_loss.value, seen.delta_rs.value) == pytest.approx((0.05, 4), rel=0.15)
    assert near(seen.voltage_loss.since, 50)
    assert near(seen.delta_rs.since, 100)


def test_a_resistor_that_grows_slowly_is_found():
    seen = observe(with_faults(*(Fault(day(60 + 10 * k), ohms=0.06) for k in range(50)), days=560)).inputs[0]
    assert proven(seen) == {"resistance"}
    # It is the mean of the last months less the mean of the baseline, so it trails the 3 Ω of the last day.
    assert 2 < seen.delta_rs.value < 3


def test_the_energy_lost_and_the_series_follow_the_fault():
    days = with_faults(Fault(day(60), lost_current=0.1), days=120)
    group, energy = observe(days), days.summary["energy"]
    assert group.inputs[0].energy_lost == pytest.approx(energy[0, 60:].sum() / 9, rel=0.1)
    assert group.inputs[1].energy_lost == 0
    assert np.nanmedian(group.series.power[:, 60:], axis=1) == pytest.approx([-0.1, 0, 0, 0], abs=0.01)
    assert np.nanmedian(group.series.power[:, :60], axis=1) == pytest.approx([0] * 4, abs=0.005)


def test_a_string_alone_is_held_against_the_year_before():
    days = with_faults(Fault(day(400), ohms=7), days=520, siblings=0)
    assert found(observe(days, as_of=day(399))) == [NONE]
    seen = observe(days).inputs[0]
    assert (seen.reference, proven(seen), seen.current_loss) == ("alone", {"resistance"}, None)
    assert seen.delta_rs.value == pytest.approx(7, rel=0.25)


def test_a_resistor_in_every_string_is_found_by_the_sensors():
    group = observe(summarise(log([String(faults=(Fault(day(380), ohms=5),))] * 3, 480, sensors=True)))
    assert found(group) == [{"resistance"}] * 3
    assert group.inputs[0].delta_rs.value == pytest.approx(5, rel=0.2)


def test_a_bad_joint_among_parallel_strings_shows_in_the_current():
    readings = log([String(faults=(Fault(day(60), ohms=5),)), *[SOUND] * 3], 150)
    # Near the maximum, the power hardly depends on the voltage at which a string is held.
    shared = readings.voltage[1]
    readings.current[0] *= readings.voltage[0] / np.maximum(shared, 1)
    readings.voltage[0] = shared
    group = observe(summarise(readings))
    assert found(group) == [{"resistance"}, NONE, NONE, NONE]
    assert group.inputs[0].delta_rs.value == pytest.approx(5, rel=0.2)


def test_strings_of_other_lengths_are_siblings_but_not_peers():
    weak = String(faults=(Fault(FIRST, lost_current=0.2),))
    group = observe(summarise(log([String(series=12), weak, SOUND, SOUND, SOUND], 40)))
    assert found(group) == [NONE] * 5
    assert group.inputs[0].loss_against_siblings is None
    assert group.inputs[1].loss_against_siblings.value == pytest.approx(0.21, abs=0.03)


def test_the_nameplate_needs_sensors_and_no_baseline():
    days = summarise(log([SOUND], 5, sensors=True))
    # The simulated module gives 255 W at STC.
    loss = observe(days, [Input(nameplate=20 * 255 / 0.9)]).inputs[0].loss_against_nameplate
    assert loss.value == pytest.approx(0.1, abs=0.025)
    assert (
        observe(summarise(log([SOUND], 5)), [Input(nameplate=5000)]).inputs[0].loss_against_nameplate is None
    )


def test_the_yearly_rate_is_found_with_sensors():
    group = observe(
        summarise(log([String(yearly_loss=0.02), *[String(yearly_loss=0.005)] * 2], 730, sensors=True))
    )
    for seen, rate in zip(group.inputs, (-0.021, -0.005, -0.005), strict=True):
        assert seen.power_rate.low < rate < seen.power_rate.high < seen.power_rate.low + 0.01


def test_shade_at_certain_hours_and_clipping_are_no_faults():
    shade = Fault(day(60), lost_current=0.4, hours=(8, 11))
    assert found(observe(with_faults(shade, days=120))) == [NONE] * 4
    readings, clipped = log([SOUND] * 3, 120), log([SOUND] * 3, 120, power_limit=3500)
    early = between(readings, 0, 60)
    readings.voltage[0, early], readings.current[0, early] = (
        clipped.voltage[0, early],
        clipped.current[0, early],
    )
    assert found(observe(summarise(readings))) == [NONE] * 3


def test_a_voltmeter_that_drifts_while_the_power_holds_is_no_fault():
    readings = log([SOUND] * 3, 120)
    readings.voltage[0, between(readings, 60)] *= 0.94
    readings.current[0, between(readings, 60)] /= 0.94
    assert found(observe(summarise(readings))) == [NONE] * 3


@pytest.mark.parametrize("start", [100, 400])
def test_a_thermometer_that_falls_off_is_named_and_is_no_fault(start):
    readings = log([SOUND], start + 90, sensors=True)
    cooler = between(readings, start) * 0.02 * readings.irradiance
    days = summarise(replace(readings, module_temperature=readings.module_temperature - cooler))
    group = observe(days)
    assert found(group) == [NONE]
    (sensor,) = group.sensors
    assert sensor.sensor == "temperature"
    assert sensor.change.low < -14 < sensor.change.high
    assert near(sensor.change.since, start)
    assert not any(proven(observe(days, as_of=day(start + later)).inputs[0]) for later in range(1, 13))


def test_an_irradiance_sensor_that_was_moved_is_named_and_is_no_fault():
    readings = log([SOUND] * 3, 150, sensors=True)
    readings.irradiance[between(readings, 90)] *= 1.12
    group = observe(summarise(readings))
    assert found(group) == [NONE] * 3
    (sensor,) = group.sensors
    assert (sensor.sensor, sensor.change.value) == ("irradiance", pytest.approx(0.12, abs=0.02))
    assert near(sensor.change.since, 90)
