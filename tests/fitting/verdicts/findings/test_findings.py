from dataclasses import replace

import numpy as np
import pytest

from fitting.simulate import TRACERS, Faults, Shade, Tracer, build_module
from fitting.verdicts import Attention, State, headline, next_step
from fitting.verdicts.wording.caveats import CURRENT_UNKNOWN, VOLTAGE_HIDES_RS, VOLTAGE_UNKNOWN
from tests.fitting.verdicts.logger import (
    BASELINE,
    FORTNIGHT,
    HEALTHY,
    MODULE,
    SENSORS,
    SHEET,
    WEEK,
    holds,
    logged,
    names,
    observed,
    swept,
    verdict,
)
from validation.verdicts_world import DATASHEETS, summarise

SHADED = Faults(shade=(Shade(0.5),))
ROUNDED = replace(MODULE, recombination_current=4 * MODULE.recombination_current)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"faults": SHADED}, "steps"),
        ({"faults": Faults(lost_substrings=1)}, "low_voltage"),
        ({"faults": Faults(shunt_resistance=50)}, "shunt"),
        ({"module": ROUNDED}, "round_knee"),
        ({"tracer": Tracer(points=5)}, "unusable_sweeps"),
    ],
)
def test_each_fault_gets_its_own_finding_and_does_not_pass_for_ageing(options, name):
    result = verdict(BASELINE + logged(range(14, 30)) + logged(WEEK, **options))
    assert (names(result), result.state) == ([name], State.OK)
    finding = result.findings[0]
    assert all((finding.title, finding.evidence, finding.causes))
    assert headline(result).startswith(("Needs a look", "Severe: "))
    assert next_step(result) == finding.next_check


def test_a_headline_is_no_milder_than_the_attention():
    lost = (Faults(shunt_resistance=50), Faults(lost_substrings=1))
    mild, severe = (verdict(BASELINE + logged(range(14, 30)) + logged(WEEK, faults=each)) for each in lost)
    assert (severe.attention, headline(severe).split(":")[0]) == (Attention.SEVERE, "Severe")
    assert mild.attention is not Attention.SEVERE and headline(mild).startswith("Needs a look")


def test_without_a_datasheet_a_round_knee_shows_in_the_ideality():
    result = verdict(logged(FORTNIGHT, sheet=None) + logged(WEEK, sheet=None, module=ROUNDED), None)
    assert names(result) == ["round_knee"] and result.loss.by_parameter["knee"] > 0


def test_a_module_that_never_counts_does_not_go_quiet():
    result = verdict(logged(FORTNIGHT, faults=SHADED))
    assert (result.state, names(result)) == (State.LEARNING, ["steps"])
    assert result.attention is Attention.SEVERE and "one step" in result.findings[0].evidence


def test_a_morning_shadow_is_no_finding():
    sweeps = swept(WEEK, hours=(9,), faults=SHADED) + swept(WEEK, hours=(12, 14))
    assert names(verdict(BASELINE + summarise(observed(sweeps), SHEET))) == []


def test_one_shaded_sweep_in_a_dull_spell_is_no_finding():
    dull = logged(range(14, 25), light=300) + logged([25], hours=(12,), faults=SHADED)
    assert names(verdict(BASELINE + dull)) == []


def test_a_finding_outlasts_dull_weather_and_ends_with_its_cause():
    shaded = BASELINE + logged(WEEK, faults=SHADED) + logged(range(37, 60), light=300)
    assert names(verdict(shaded)) == ["steps"]
    assert names(verdict(shaded + logged(range(60, 67)))) == []


def test_refusals_on_visit_after_visit_become_a_finding():
    visits = logged([0], hours=(12,)) + logged([365, 730, 1095], hours=(12,), tracer=Tracer(points=5))
    assert names(verdict(visits[:2])) == [] and names(verdict(visits)) == ["unusable_sweeps"]


def test_an_old_verdict_says_that_it_is_old():
    result = verdict(BASELINE + logged(WEEK) + logged(range(37, 50), light=300))
    assert result.stale and "as of 6 Feb 2024" in headline(result)
    assert next_step(result).startswith("Sweep the module")


def test_a_noisy_tracer_alone_causes_no_finding():
    for seed in range(30):
        result = verdict(logged([0, 365], hours=(12,), tracer=TRACERS["low-cost"], seed=seed))
        assert result.state in (State.LEARNING, State.OK) and names(result) == []


def string_history(faults, tracer=SENSORS):
    options = {"series": 20, "tracer": tracer}
    return observed(swept(FORTNIGHT, **options) + swept(WEEK, faults=faults, **options))


@pytest.mark.parametrize(
    ("faults", "name", "part", "percent"),
    [
        (Faults(soiling=0.12), "low_current", "current", 12),
        (Faults(soiling=0.5), "low_current", None, None),
        (Faults(lost_modules=1), "low_voltage", "voltage", 5),
    ],
)
def test_sensors_expose_what_the_fit_takes_for_weather(faults, name, part, percent):
    result = verdict(summarise(string_history(faults), SHEET))
    assert names(result) == [name]
    assert (VOLTAGE_HIDES_RS in result.caveats) == (name == "low_voltage")
    if part:
        assert result.loss.by_parameter[part] / 2.8 == pytest.approx(percent, abs=2)


def test_sound_sensors_lift_the_caveats_and_without_them_the_verdict_says_what_is_unknown():
    sensed = verdict(summarise(string_history(HEALTHY), SHEET))
    assert (sensed.findings, sensed.caveats) == ((), ()) and holds(sensed, 0)
    blind = verdict(summarise(string_history(Faults(soiling=0.12), Tracer()), SHEET))
    assert (blind.findings, blind.caveats) == ((), (CURRENT_UNKNOWN, VOLTAGE_UNKNOWN))


JUNK = {
    "stuck": lambda seen, rng: (1200.0, 20.0),
    "random": lambda seen, rng: (rng.uniform(-200, 1600), rng.uniform(-20, 60)),
    "dead": lambda seen, rng: (0.0, -999.0),
    "fallen off": lambda seen, rng: (None, 15 + 0.1 * seen.measured_temperature),
}


@pytest.mark.parametrize("junk", JUNK.values(), ids=JUNK)
@pytest.mark.parametrize("sound_sweeps", [0, 42])
def test_junk_sensors_cause_no_finding(junk, sound_sweeps):
    seen, rng = string_history(HEALTHY), np.random.default_rng(0)
    for place in range(sound_sweeps, len(seen)):
        irradiance, temperature = junk(seen[place], rng)
        seen[place] = replace(seen[place], measured_irradiance=irradiance, measured_temperature=temperature)
    result = verdict(summarise(seen, SHEET))
    assert names(result) == [] and {CURRENT_UNKNOWN, VOLTAGE_UNKNOWN} <= set(result.caveats)


def test_one_sweep_far_below_its_sensor_has_low_current():
    result = verdict(logged([0], hours=(12,), light=1000, tracer=SENSORS, faults=Faults(soiling=0.2)))
    assert names(result) == ["low_current"] and "at the measured irradiance" in result.findings[0].evidence


@pytest.mark.parametrize(
    ("module", "sheet", "shaded"),
    [(MODULE, SHEET, FORTNIGHT), (build_module(DATASHEETS[3], recombination=0.15), None, WEEK)],
)
def test_shade_too_slight_for_screening_does_not_pass_for_ageing(module, sheet, shaded):
    days = []
    for period in (FORTNIGHT, WEEK):
        faults = Faults(shade=(Shade(0.08),)) if period == shaded else HEALTHY
        seen = observed(swept(period, module=module, faults=faults), sheet)
        days += summarise([replace(one, fit=replace(one.fit, refusal=None)) for one in seen], sheet)
    result = verdict(days, sheet)
    assert result.delta_rs > 0.04 * result.baseline.rs
    assert result.state is State.OK and holds(result, 0)


def test_a_wild_fit_that_slips_through_on_a_day_of_shade_is_no_evidence():
    seen = observed(swept([30], faults=SHADED))
    sound = observed(swept([30], hours=(16,)))[0]
    wild = replace(sound, fit=replace(sound.fit, rs=3.0, rs_error=0.06))
    assert verdict(BASELINE + summarise([wild], SHEET)).state is State.SEVERE
    assert verdict(BASELINE + summarise([*seen, wild], SHEET)).state is State.OK


def test_without_a_datasheet_a_lost_substring_is_found_but_summer_is_not():
    winter = logged(FORTNIGHT, sheet=None, warmth=5)
    lost = logged(WEEK, sheet=None, warmth=5, faults=Faults(lost_substrings=1))
    assert "low_voltage" in names(verdict(winter + lost, sheet=None))
    assert not names(verdict(winter + logged(WEEK, sheet=None, warmth=70), sheet=None))


def test_a_lost_substring_costs_voltage_and_no_current():
    sensors = {"tracer": Tracer(sensors=True)}
    sound = logged(FORTNIGHT, **sensors) + logged(range(14, 20), **sensors)
    result = verdict(sound + logged(WEEK, faults=Faults(lost_substrings=1), **sensors))
    assert names(result) == ["low_voltage"]
    assert result.loss.by_parameter["current"] == pytest.approx(0, abs=4)
    assert result.loss.percent == pytest.approx(35, abs=2.5)
