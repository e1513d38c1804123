"""Simulated modules that are easy to call fine though they are broken, or broken though they are sound."""

from dataclasses import replace

import numpy as np
import pytest

from fitting import Basis, fit_curve
from fitting.simulate import Faults, Shade, sweep
from fitting.verdicts import Attention, compare_siblings, headline, next_step
from tests.fitting.verdicts.logger import (
    BASELINE,
    HEALTHY,
    MODULE,
    SHEET,
    logged,
    names,
    observed,
    swept,
    verdict,
)
from validation.verdicts_world import DAY, NEW_YEAR, summarise

DIRTY = Faults(soiling=0.75)


def curve_of(faults=HEALTHY, light=900, warmth=45, reading=None, seed=0):
    curve = sweep(MODULE, light, warmth, np.random.default_rng(seed), faults=faults)
    return replace(curve, irradiance=reading, temperature=reading and warmth)


def days_of(curves_by_day, minute=0, sheet=SHEET):
    timed = [(NEW_YEAR + day * DAY + 60 * (600 + minute), curve) for day, curve in curves_by_day.items()]
    return summarise(observed(timed, sheet), sheet)


def visit(curves, sheet=SHEET, before=None):
    """One sweep of each module, a minute apart; with `before`, also that sweep a year earlier."""
    earlier = {0: before} if before else {}
    own = [verdict(days_of(earlier | {365: c}, n, sheet), sheet) for n, c in enumerate(curves)]
    return compare_siblings(own)


def open_circuit(seed=0):
    curve = curve_of()
    return replace(curve, current=np.random.default_rng(seed).normal(0, 0.001, len(curve.current)))


@pytest.mark.parametrize(("sweeps", "attention"), [(1, Attention.UNKNOWN), (2, Attention.SEVERE)])
def test_under_a_sky_that_wavers_heavy_dirt_takes_two_sweeps_to_prove(sweeps, attention):
    lights, own = np.random.default_rng(1).normal(880, 45, (31, sweeps)), []
    for n, row in enumerate(lights):
        curves = {
            day: curve_of(DIRTY if n == 15 else HEALTHY, light, seed=n) for day, light in enumerate(row)
        }
        own.append(verdict(days_of(curves, n)))
    found = compare_siblings(own)
    assert found.pop(15).attention is attention
    assert max(each.attention.rank for each in found) <= Attention.UNKNOWN.rank


@pytest.mark.parametrize(
    ("count", "dirty", "soiling"), [(8, [4], 0.75), (20, range(8, 12), 0.75), (24, range(8, 16), 0.4)]
)
def test_dirt_that_could_be_a_cloud_is_not_called_fine(count, dirty, soiling):
    found = visit([curve_of(Faults(soiling=soiling * (n in dirty)), seed=n) for n in range(count)])
    for n, each in enumerate(found):
        assert each.attention is (Attention.UNKNOWN if n in dirty else Attention.NONE)
        if n in dirty:
            assert "Sweep it again" in next_step(each) and "cloud" in " ".join(each.caveats)
            assert each.power is None or each.power.loss.high is None or each.power.loss.high > soiling - 0.02


@pytest.mark.parametrize("faults", [Faults(added_rs=25), Faults(added_rs=3), Faults(soiling=0.5)])
def test_without_a_logger_the_latest_day_decides(faults):
    sound, broken = curve_of(reading=900.0), curve_of(faults, reading=900.0)
    assert verdict(days_of({0: sound, 3: broken})).attention is Attention.SEVERE
    assert verdict(days_of({0: broken, 3: sound})).attention is Attention.NONE


def test_a_module_that_goes_dark_does_not_keep_its_old_figure():
    dirty = verdict(BASELINE + logged(range(14, 50), faults=DIRTY))
    assert dirty.attention is Attention.UNKNOWN and headline(dirty).startswith("Not judged")
    assert verdict(BASELINE + logged(range(14, 24), light=200)).attention is Attention.NONE
    assert verdict(days_of({0: curve_of(), 365: curve_of(DIRTY)})).attention is Attention.UNKNOWN
    dead = verdict(BASELINE + days_of({day: open_circuit(day) for day in range(14, 17)}))
    assert dead.attention is Attention.WATCH and "low_current" in names(dead)


def test_an_older_fault_does_not_hide_that_a_module_has_gone_dark():
    worn = BASELINE + logged(range(14, 30), faults=Faults(added_rs=0.06))
    assert verdict(worn).faults
    dead = verdict(worn + days_of({day: open_circuit(day) for day in range(30, 33)}))
    assert dead.power.loss.value == 1 and "open or shorted" in next_step(dead)
    assert {"low_current", "series_resistance"} <= set(names(dead))


def test_an_open_circuit_among_sound_siblings_has_lost_everything():
    found = visit([open_circuit() if n == 6 else curve_of(seed=n) for n in range(13)], before=curve_of())[6]
    assert found.attention is Attention.SEVERE and found.power.loss.value > 0.99
    assert "open or shorted" in next_step(found)


def test_a_short_circuit_in_the_sun_has_lost_everything():
    curve = curve_of(reading=900.0)
    shorted = replace(curve, voltage=np.random.default_rng(0).normal(0, 0.01, len(curve.voltage)))
    found = verdict(days_of({0: shorted}))
    assert (found.attention, found.power.loss.value) == (Attention.SEVERE, 1)


@pytest.mark.parametrize("reading", [None, 12.0])
def test_a_shunts_line_at_dusk_is_no_burnt_joint(reading):
    shunt, voltage = fit_curve(curve_of(), SHEET).diode.shunt_conductance, np.linspace(0, 34, 80)
    dusk = replace(curve_of(), voltage=voltage, current=(34 - voltage) * shunt, irradiance=reading)
    found = verdict(days_of({0: curve_of(), 10: dusk}))
    assert found.attention is Attention.UNKNOWN and not names(found)


@pytest.mark.parametrize("ohms", [2, 3, 6, 25])
@pytest.mark.parametrize("reading", [None, 900.0])
def test_a_burnt_joint_shows_in_a_sweep_that_starts_at_half_of_voc(ohms, reading):
    curve = curve_of(Faults(added_rs=ohms), reading=reading)
    kept = curve.voltage > curve.voltage.max() / 2
    found = verdict(days_of({0: replace(curve, voltage=curve.voltage[kept], current=curve.current[kept])}))
    assert found.attention is Attention.SEVERE and "low_current" not in names(found)


def test_a_deep_step_is_neither_a_joint_nor_a_wrong_type():
    curve = curve_of(Faults(shade=(Shade(0.9, 20, 2),)), reading=900.0)
    found = verdict(days_of({0: curve}))
    assert (found.attention, names(found)) == (Attention.SEVERE, ["steps"])


def test_a_deep_step_does_not_hide_that_a_string_is_counted_as_one_module():
    curves = [
        curve_of(each, seed=n) for n, each in enumerate([Faults(shade=(Shade(0.45, 20, 1),)), *[HEALTHY] * 8])
    ]
    found = visit([replace(curve, voltage=20 * curve.voltage) for curve in curves])
    assert [names(each) for each in found] == [["wrong_type"]] * 9


def test_faulty_neighbours_do_not_hide_what_the_curve_proves():
    faults = [Faults(lost_substrings=2), Faults(lost_substrings=1), *[Faults(lost_substrings=2)] * 4]
    found = visit([curve_of(each, seed=n) for n, each in enumerate([*faults, *[HEALTHY] * 8])])[1]
    assert found.attention is Attention.SEVERE and 0.25 < found.power.loss.value < 0.4


@pytest.mark.parametrize("lost", [1, 2])
def test_lost_substrings_are_found_without_a_datasheet(lost):
    found = visit([curve_of(Faults(lost_substrings=lost * (n == 5)), seed=n) for n in range(11)], sheet=None)
    assert found[5].attention is Attention.SEVERE


def test_a_reading_that_stays_while_the_sun_sinks_is_not_believed():
    lights = np.linspace(950, 575, 16)
    found = visit([curve_of(light=light, reading=1000.0, seed=n) for n, light in enumerate(lights)])
    assert max(each.attention.rank for each in found) <= Attention.UNKNOWN.rank


def test_a_dull_week_that_is_lit_only_in_the_hour_of_shade_is_no_loss():
    def logger(seed, faults):
        mornings = swept([*range(20), *range(21, 29)], hours=(10,), seed=seed, faults=faults)
        afternoons = swept(range(20), hours=(12, 14), seed=seed)
        return verdict(summarise(observed(mornings + afternoons), SHEET))

    shaded = logger(0, Faults(shade=(Shade(0.6, 4),)))
    assert shaded.shade.hours == (10,)
    assert compare_siblings([shaded, *(logger(n, HEALTHY) for n in (1, 2, 3))])[0].attention is Attention.NONE


def test_a_flashers_constant_reading_is_believed():
    dirt = np.random.default_rng(0).uniform(0, 0.25, 16)
    found = visit([curve_of(Faults(soiling=each), 1000, 25, reading=1000.0) for each in dirt])
    assert {each.power.basis for each in found} == {Basis.SENSORS}


def logged_hours(days, lights, faults):
    """At 10, 12 and 14 o'clock; only the sweeps in good sun meet the `faults`."""
    timed = [
        (
            NEW_YEAR + day * DAY + 3600 * hour,
            curve_of(faults if light > 400 else HEALTHY, light, seed=day + hour),
        )
        for day in range(days)
        for hour, light in zip((10, 12, 14), lights, strict=True)
    ]
    return verdict(summarise(observed(timed, SHEET), SHEET))


def test_a_new_logger_waits_until_steps_can_be_told_from_shade():
    stepped, sunny_morning = Faults(shade=(Shade(0.7, 2),)), (900, 200, 200)
    assert logged_hours(2, sunny_morning, stepped).attention is Attention.UNKNOWN
    assert logged_hours(3, sunny_morning, stepped).attention is Attention.SEVERE
    assert logged_hours(1, (900, 900, 200), stepped).attention is Attention.SEVERE
    # Neither a visit nor a fault of another kind waits.
    assert verdict(days_of({0: curve_of(stepped)})).attention is Attention.SEVERE
    assert logged_hours(1, sunny_morning, Faults(added_rs=3)).attention is Attention.SEVERE


@pytest.mark.parametrize("place", [0.2, 0.35, 0.5, 0.65, 0.8])
@pytest.mark.parametrize("times", [1.5, 2.0, 2.9])
def test_one_towering_spike_does_not_make_a_sound_curve_a_burnt_joint(place, times):
    for light, attention in ((130, Attention.UNKNOWN), (900, Attention.NONE)):
        curve = curve_of(light=light)
        current = curve.current.copy()
        current[np.abs(curve.voltage - place * curve.voltage.max()).argmin()] *= times
        spiked = replace(curve, current=current)
        assert fit_curve(spiked, SHEET).refusal is fit_curve(curve, SHEET).refusal
        assert verdict(days_of({0: spiked})).attention is attention


@pytest.mark.parametrize("days", [1, 3, 20])
def test_a_morning_shadow_on_most_of_a_row_gives_nobody_attention(days):
    shadow, row = Faults(shade=(Shade(0.7, 2),)), []
    for seed in range(10):
        morning = swept(range(days), hours=[10], seed=seed, faults=shadow if seed < 7 else HEALTHY)
        sweeps = sorted(morning + swept(range(days), hours=[12, 14], seed=seed), key=lambda each: each[0])
        row.append(verdict(summarise(observed(sweeps), SHEET)))
    assert [each.attention for each in compare_siblings(row)] == [Attention.NONE] * 10


def test_a_curve_that_is_cut_off_at_its_instruments_limit_is_not_judged():
    curve = curve_of()
    held = replace(curve, current=np.minimum(curve.current, 0.55 * curve.current.max()))
    assert verdict(days_of({0: held})).attention is Attention.UNKNOWN
