from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from fitting import Basis, Curve, calibrate, fit_curve, fit_curves
from fitting.calibration.specimen import full_sun
from fitting.simulate import Faults, Shade, Tracer, build_module, sweep
from fitting.verdicts import (
    Attention,
    DaySummary,
    State,
    compare_siblings,
    headline,
    next_step,
    power_history,
)
from fitting.verdicts.days.summary import COUNTS, HEAD, MOMENT
from fitting.verdicts.records import Rules
from fitting.verdicts.wording.power import shade_in_words
from tests.fitting.verdicts.logger import (
    BASELINE,
    FORTNIGHT,
    HEALTHY,
    MODULE,
    SENSORS,
    SHEET,
    WEEK,
    date_of,
    logged,
    names,
    observed,
    swept,
    verdict,
)
from validation.verdicts_world import DATASHEETS, observe, summarise


def one(irradiance=900, module=MODULE, **options):
    return sweep(module, irradiance, 45, np.random.default_rng(1), **options)


def true_performance(**options):
    faulty, sound = one(**options), one(series=options.get("series", 1))
    return (faulty.voltage * faulty.current).max() / (sound.voltage * sound.current).max()


@pytest.mark.parametrize(
    "faults",
    [
        HEALTHY,
        Faults(added_rs=12),
        Faults(soiling=0.75),
        Faults(shade=(Shade(0.7),)),
        Faults(lost_substrings=2),
        Faults(pid=0.6),
    ],
)
def test_with_sensors_a_sweep_has_its_whole_loss_and_without_them_a_lower_bound(faults):
    curve, truth = one(faults=faults), true_performance(faults=faults)
    sensed = fit_curve(replace(curve, irradiance=900.0, temperature=45.0), SHEET)
    assert sensed.performance_basis is Basis.SENSORS and sensed.performance == pytest.approx(truth, abs=0.01)
    assert sensed.performance_low < truth < sensed.performance_high
    assert sensed.pmp_stc == pytest.approx(truth * SHEET.pmp, abs=3)
    blind = fit_curve(curve, SHEET)
    if faults.soiling:
        assert blind.performance is None
    else:
        assert blind.performance_basis is Basis.CURVE and blind.performance_low is None
        assert truth < blind.performance_high < (0.9 if truth < 0.7 else 1.05)


def test_a_sweep_is_lit_from_400_watts_and_a_sensor_that_reads_too_low_is_not_believed():
    assert [fit_curve(one(light), SHEET).performance is None for light in (380, 420)] == [True, False]
    result = fit_curve(replace(one(), irradiance=600.0), SHEET)
    assert (result.performance_basis, result.performance) == (Basis.CURVE, pytest.approx(1, abs=0.01))


def test_the_cable_is_no_loss_of_the_module():
    curve = one(series=10, faults=Faults(added_rs=0.15))
    assert fit_curve(curve, SHEET).performance < 0.965
    assert fit_curve(replace(curve, cable_resistance=1.5), SHEET).performance == pytest.approx(1, abs=0.008)


def test_light_on_the_rear_of_a_bifacial_module_does_not_contradict_the_sensor():
    curve = replace(one(1050), irradiance=900.0, temperature=45.0)
    result = fit_curve(curve, replace(SHEET, bifaciality=0.8))
    assert (result.performance_basis, result.performance) == (Basis.SENSORS, pytest.approx(1, abs=0.01))


def test_an_open_circuit_in_the_sun_is_severe():
    ((time, curve),) = swept([0], hours=(12,), tracer=SENSORS)
    dead = replace(curve, current=0 * curve.current)
    result = verdict(summarise(observed([(time, dead)]), SHEET))
    assert (result.attention, result.power.loss.value, names(result)) == (
        Attention.SEVERE,
        1,
        ["low_current"],
    )


@pytest.mark.parametrize(
    ("shade", "series", "number", "substrings"),
    [
        ((Shade(0.4, 20),), 1, 1, 1),
        ((Shade(0.3, 20), Shade(0.6, 20)), 1, 2, 2),
        ((Shade(0.45, 20, 9),), 20, 1, 9),
    ],
)
def test_steps_are_described(shade, series, number, substrings):
    options = {"faults": Faults(shade=shade), "series": series}
    steps = verdict(logged([0], hours=(12,), **options)).power.steps
    assert (steps.number, steps.substrings) == (number, pytest.approx(substrings, rel=0.25))
    assert steps.depth == pytest.approx(shade[-1].depth, abs=0.05)
    assert steps.loss == pytest.approx(1 - true_performance(**options), abs=0.03)


def test_a_step_has_its_cost_without_a_datasheet():
    faults = Faults(shade=(Shade(0.25, 20),))
    steps = verdict(logged([0], hours=(12,), sheet=None, faults=faults), None).power.steps
    assert steps.loss == pytest.approx(1 - true_performance(faults=faults), abs=0.04)


def test_a_loss_that_keeps_to_its_hours_is_shade_and_one_that_stays_is_the_modules():
    shadow = Faults(shade=(Shade(0.6, 4),))
    sweeps = swept(WEEK, hours=(9, 10, 11), faults=shadow) + swept(WEEK, hours=(13, 14))
    seen = [replace(each, utc_offset=7200) for each in observed(sweeps)]
    passing = verdict(summarise(seen, SHEET))
    assert (passing.attention, names(passing)) == (Attention.NONE, [])
    assert "in shade from 11:00 to 14:00" in shade_in_words(passing.shade)
    lasting = verdict(BASELINE + logged(WEEK, faults=shadow))
    assert (lasting.attention, lasting.shade, names(lasting)) == (Attention.SEVERE, None, ["steps"])


@pytest.mark.parametrize("ohms", [6, 12, 25, 300])
@pytest.mark.parametrize("sheet", [SHEET, None])
def test_a_burnt_joint_is_severe_without_sensors(ohms, sheet):
    broken = logged(WEEK, sheet=sheet, faults=Faults(added_rs=ohms))
    for days in (broken[:1], logged(FORTNIGHT, sheet=sheet) + broken):
        result = verdict(days, sheet)
        assert result.attention is Attention.SEVERE and "series_resistance" in names(result)
        assert "connectors" in next_step(result)


@pytest.mark.parametrize("seconds_apart", [0, 90])
def test_heavy_dirt_is_severe_beside_clean_siblings_unless_a_cloud_had_time_to_pass(seconds_apart):
    own = [
        verdict(
            logged([0], hours=(12,), seed=n, delay=n * seconds_apart, faults=Faults(soiling=0.75 * (n == 9)))
        )
        for n in range(31)
    ]
    compared = compare_siblings(own)
    dirty = compared.pop(9)
    assert own[9].attention is Attention.UNKNOWN
    assert {each.attention for each in compared} == {Attention.NONE}
    if seconds_apart:
        assert (dirty.attention, dirty.power.needs_repeat) == (Attention.UNKNOWN, True)
        assert dirty.power.doubtful_current == pytest.approx(0.75, abs=0.02)
    else:
        assert (dirty.attention, dirty.power.basis) == (Attention.SEVERE, Basis.SIBLINGS)
        assert dirty.power.loss.value == pytest.approx(0.76, abs=0.02)


def test_sweeps_that_share_only_a_date_are_not_taken_to_share_a_sky():
    def visit(date_only):
        lights = (900, 903, 897, 901, 640)
        sweeps = [swept([0], hours=(12,), light=light, seed=n) for n, light in enumerate(lights)]
        seen = [[replace(each, date_only=date_only) for each in observed(own)] for own in sweeps]
        return compare_siblings([verdict(summarise(own, SHEET)) for own in seen])[-1]

    assert (names(visit(date_only=False)), names(visit(date_only=True))) == (["low_current"], [])


def test_the_loss_is_split_by_cause():
    power = verdict(logged(WEEK, tracer=SENSORS, faults=Faults(added_rs=0.4, soiling=0.1))).power
    assert power.causes["current"] == pytest.approx(0.1, abs=0.02)
    assert power.causes["series_resistance"] == pytest.approx(0.1, abs=0.02)


def test_age_and_the_warranty_decide_what_a_loss_means():
    days = logged(WEEK, tracer=SENSORS, module=MODULE.worn(0.6))
    assert verdict(days).attention is Attention.WARNING
    ages = [
        verdict(days, commissioned=date_of(0) - timedelta(days=365 * years), warranty=(0.03, 0.007))
        for years in (5, 24, 35)
    ]
    assert [each.power.warranty_met for each in ages] == [False, None, True]
    assert ages[1].attention is Attention.NONE


def test_the_yearly_rate_of_power_holds_the_truth():
    days = [
        day
        for month in range(36)
        for day in logged([30 * month], tracer=SENSORS, faults=Faults(soiling=0.02 * 30 * month / 365))
    ]
    rate = verdict(days).power.per_year
    assert rate.low < -0.02 < rate.high < -0.01
    history = power_history(days, SHEET, Rules())
    assert len(history) == 36 and history[0].watts == pytest.approx(SHEET.pmp, rel=0.04)


def test_a_baseline_that_is_worse_than_the_nameplate_says_so():
    burnt = logged([*range(40, 54), *range(60, 67)], faults=Faults(added_rs=0.6))
    result = verdict(BASELINE + burnt, baseline_start=date_of(40), baseline_end=date_of(53))
    assert (result.state, result.attention) == (State.OK, Attention.WARNING)
    said = " ".join(result.caveats)
    assert "less power than its nameplate" in said
    assert "less power than its nameplate" in headline(result)


def test_calibration_does_not_take_wear_for_ideality():
    rounded = replace(MODULE, recombination_current=30 * MODULE.recombination_current, rs=2 * MODULE.rs)
    curves = [curve for _, curve in swept(range(4), module=rounded)]
    assert calibrate(curves, replace(SHEET, technology="cigs")).ideality > 1.6
    assert calibrate(curves, SHEET).ideality == 1.3


def test_a_datasheet_of_fewer_cells_is_questioned():
    sweeps = swept([0], hours=(12,), module=build_module(DATASHEETS[2]), series=20, warmth=32)
    result = verdict(summarise(observe(sweeps, SHEET, None), SHEET))
    assert "wrong_type" in names(result) and "module's label" in next_step(result)
    assert names(verdict(logged(WEEK, warmth=8))) == []


def test_a_thermometer_that_hangs_in_the_air_is_no_loss_of_voltage():
    sweeps = [
        timed
        for light in (550, 750, 950)
        for timed in swept(WEEK, light=light, hours=(light / 70,), tracer=SENSORS)
    ]
    in_air = [(time, replace(c, temperature=c.temperature - 0.032 * c.irradiance)) for time, c in sweeps]
    assert verdict(summarise(observed(in_air), SHEET)).attention is Attention.NONE


def test_without_a_datasheet_dim_sweeps_are_not_usable():
    curves = [one(light, tracer=Tracer(points=60)) for light in (950, 900, 800, 500, 30)]
    assert [fit.accepted for fit in fit_curves(curves, None, calibration=full_sun(curves))] == [True] * 3 + [
        False
    ] * 2
    assert full_sun([Curve(np.zeros(3), np.zeros(3))]) is None


def test_days_of_the_first_format_still_give_their_rs():
    def first_format(packed):
        cable = 2 + 4 * len(COUNTS)
        moments = (packed[at : at + 24] for at in range(HEAD.size, len(packed), MOMENT.size))
        return b"".join([b"\x01", packed[1:cable], packed[cable + 4 : HEAD.size], *moments])

    days = BASELINE + logged(WEEK, faults=Faults(added_rs=0.1))
    old = verdict([DaySummary.unpack(first_format(day.pack())) for day in days])
    assert (old.delta_rs, old.attention, old.power) == (verdict(days).delta_rs, Attention.WARNING, None)
