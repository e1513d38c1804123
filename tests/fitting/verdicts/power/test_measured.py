"""Power, attention and screening on measured modules, and on files of kinds that were refused."""

from dataclasses import replace
from statistics import median

import pytest
from numpy.random import default_rng

from fitting import calibrate, fit_curves
from fitting.simulate import EXAMPLE_DATASHEET, Faults, Shade, build_module, sweep
from fitting.verdicts import Attention, Rules, State, assess, compare_siblings
from tests.needs import shared_data
from validation import datasets, power_measured
from validation.verdicts_world import DAY, NEW_YEAR, calibrations, observe, summarise


@pytest.fixture(autouse=True)
def _data():
    for folder in ("cracked", "matrices", "troubles"):
        shared_data(folder)


@pytest.mark.parametrize("together", [False, True])
def test_cracked_modules_are_measured_flagged_and_ranked(together):
    score = power_measured.score_cracked(power_measured.cracked(together=together))
    assert (score["rated"], score["missed"], score["overrated"]) == (1, 0, 0)
    assert score["close"] >= 0.9 and score["order"] >= 0.9


def test_without_sensors_the_lower_bound_on_a_cracked_modules_loss_holds():
    assert power_measured.score_cracked(power_measured.cracked(sensors=False))["overstated"] < 0.02


def test_sound_modules_of_every_technology_perform_as_new():
    for sheet in power_measured.matrices():
        crystalline = sheet.name.startswith(("HIT", "mSi", "xSi"))
        assert power_measured.performance_range(sheet) == pytest.approx(
            (1, 1), abs=0.04 if crystalline else 0.06
        )


@pytest.mark.parametrize(("ohms", "siemens"), [(0.7, 0.0), (0.0, 0.05)])
def test_a_resistor_or_a_shunt_costs_the_same_at_stc_in_any_light(ohms, siemens):
    shared_data("sandia")
    sheet, faulty = datasets.datasheet("sandia/specimen.json"), []
    for curve in datasets.curves("sandia/sweeps.zip")[::20]:
        voltage, current = curve.voltage - ohms * curve.current, curve.current - siemens * curve.voltage
        kept = (voltage >= 0) & (current >= 0)
        faulty.append(replace(curve, voltage=voltage[kept], current=current[kept]))
    rated = [
        (c.irradiance, r) for c, r in zip(faulty, fit_curves(faulty, sheet), strict=True) if r.performance
    ]
    in_full_sun = median(result.performance for light, result in rated if 950 < light < 1050)
    dull = [result for light, result in rated if light < 600]
    assert in_full_sun < 0.9
    assert median(result.performance for result in dull) == pytest.approx(in_full_sun, abs=0.04)
    assert all(result.performance_low < in_full_sun < result.performance_high for result in dull)


def judged_alone(curve, sheet):
    (seen,) = observe([(NEW_YEAR, curve)], sheet, None)
    (day,) = summarise([seen], sheet)
    return seen.fit, day, assess([day], sheet, Rules())


def test_one_dull_sweep_shows_a_resistor_and_spares_the_sound_module():
    shared_data("sandia")
    sheet = datasets.datasheet("sandia/specimen.json")
    dull = [curve for curve in datasets.curves("sandia/sweeps.zip") if 420 < curve.irradiance < 550][::10]
    assert dull
    for curve in dull:
        fit, day, verdict = judged_alone(datasets.with_resistor(curve, 0.7), sheet)
        assert verdict.attention.rank >= Attention.WARNING.rank and day.rs is None
        assert verdict.power.loss.value == pytest.approx(1 - fit.performance, abs=0.005)
        assert judged_alone(curve, sheet)[2].power.loss.low < 0


@pytest.mark.parametrize(
    ("series", "faults"),
    [
        (1, Faults(shade=(Shade(0.4),))),
        (20, Faults(shade=(Shade(0.45, substrings=9),))),
        (28, Faults(added_rs=0.8, shade=(Shade(0.5),))),
    ],
)
def test_in_dull_light_steps_neither_pass_for_a_resistor_nor_hide_one(series, faults):
    sheet = EXAMPLE_DATASHEET
    flashed, dull = (
        sweep(build_module(sheet), light, 25, default_rng(0), series=series, faults=faults)
        for light in (1000, 450)
    )
    true = 1 - (flashed.voltage * flashed.current).max() / (series * sheet.pmp)
    fit, _, verdict = judged_alone(replace(dull, irradiance=450, temperature=25), sheet)
    assert fit.steps
    assert (1 - fit.performance, verdict.power.loss.value) == pytest.approx((true, true), abs=0.03)


def test_the_seasons_do_not_age_a_thin_film():
    for sheet in power_measured.matrices():
        if sheet.name.startswith(("aSi", "CdTe", "CIGS")):
            verdicts = power_measured.across_seasons(sheet)
            assert {(verdict.state, verdict.attention) for verdict in verdicts} == {
                (State.OK, Attention.NONE)
            }


@pytest.mark.parametrize(
    "name", ["resampled", "small_step", "zeros_past_voc", "voc_point_apart", "gap_on_flat_leg"]
)
def test_a_blemish_that_leaves_rs_alone_is_usable(name):
    curves, sheet = datasets.curves(f"troubles/{name}.csv"), datasets.datasheet("troubles/datasheet.json")
    as_given, calibrated = (
        fit_curves(curves, sheet, calibration=own) for own in (None, calibrate(curves, sheet))
    )
    assert {result.reason for result in as_given + calibrated} == {""}
    assert median(result.rs for result in as_given) == pytest.approx(0.3, rel=0.1)
    assert [result.rs for result in calibrated] == pytest.approx([0.3] * len(curves), rel=0.1)


def test_a_resistor_added_to_a_module_with_a_small_step_is_severe():
    sheet, curves = datasets.datasheet("troubles/datasheet.json"), datasets.curves("troubles/small_step.csv")
    before = [(NEW_YEAR + DAY * (n // 4) + 600 * n, curve) for n, curve in enumerate(curves)]
    later = [(time + 60 * DAY, datasets.with_resistor(curve, 0.5)) for time, curve in before]
    days = summarise(observe(before + later, sheet, calibrations([before], sheet)[0]), sheet)
    assert assess(days[:5], sheet, Rules()).attention is Attention.NONE
    verdict = assess(days, sheet, Rules())
    assert (verdict.state, verdict.delta_rs) == (State.SEVERE, pytest.approx(0.5, rel=0.1))


def test_the_steps_of_a_cracked_module_are_counted():
    sheet, curves = datasets.datasheet("cracked/datasheet.json"), datasets.curves("cracked/sweeps.csv")
    sound, cracked = fit_curves([curves[0], curves[15]], sheet)
    assert (sound.steps, sound.performance) == (0, pytest.approx(1, abs=0.01))
    assert cracked.steps >= 1 and not cracked.accepted
    # Its points fall from 7.96 A at short circuit to 5.97 A at the end of the plateau.
    assert (cracked.step_depth, cracked.performance) == pytest.approx((1 - 5.97 / 7.96, 0.78), abs=0.02)


def test_the_loss_of_a_stepped_curve_goes_to_its_steps_though_its_siblings_are_cracked_too():
    sheet, curves = datasets.datasheet("cracked/datasheet.json"), datasets.curves("cracked/sweeps.csv")
    lines = datasets.data_path("cracked/stages.csv").read_text().splitlines()[1:]
    stages = [tuple(line.split(",")[:2]) for line in lines]
    alone = []
    for stage in (("H4", "13"), ("H1", "16"), ("H2", "4"), ("H3", "8"), ("H5", "16")):
        swept = observe([(NEW_YEAR + 120 * len(alone), curves[stages.index(stage)])], sheet, None)
        alone.append(assess(summarise(swept, sheet), sheet, Rules()))
    sloping, _, lightest, *_ = compare_siblings(alone)
    assert sloping.power.causes["steps"] > 0.9 * sloping.power.loss.value
    assert "steps" in [fault.key for fault in lightest.faults]
