from dataclasses import astuple, fields, replace

import numpy as np
import pytest

from fitting import Calibration, Curve, FitResult, FitSettings, Refusal, fit_curve, fit_curves
from fitting.engine.completion import complete_results
from fitting.screening import examine
from fitting.simulate import EXAMPLE_DATASHEET, TRACERS, Faults, Shade, Tracer, build_module, sweep
from fitting.solving.batches import prepare
from fitting.solving.unscreened import fit_unscreened

MODULE = build_module(EXAMPLE_DATASHEET)
STEP = Faults(shade=(Shade(0.5, cells=3),))


def measured(irradiance=900, temperature=45, module=MODULE, **options):
    return sweep(module, irradiance, temperature, np.random.default_rng(5), **options)


def judged(curve, **options):
    return fit_curve(curve, EXAMPLE_DATASHEET, **options)


SOUND = measured()
V, A = SOUND.voltage, SOUND.current
RNG = np.random.default_rng(6)

REFUSED = {
    "step": (measured(faults=STEP), Refusal.STEP, "shade"),
    "one back-contact cell": (
        measured(module=replace(MODULE, breakdown_voltage=3.0), faults=Faults(shade=(Shade(0.6),))),
        Refusal.KINK,
        "one cell",
    ),
    "one substring of sixty": (measured(faults=STEP, series=20), Refusal.KINK, "one cell"),
    "brightening": (measured(light_change=0.08), Refusal.LIGHT_CHANGED, "cloud"),
    "flicker": (Curve(V, A * (1 + 0.02 * np.sin(V / 2))), Refusal.LIGHT_CHANGED, "cloud"),
    "lost substring": (measured(faults=Faults(lost_substrings=1)), Refusal.LOW_VOLTAGE, "33% too low"),
    "lost substring in frost": (
        measured(temperature=0, faults=Faults(lost_substrings=1)),
        Refusal.LOW_VOLTAGE,
        "bypass diode",
    ),
    "string as module": (replace(measured(series=12), series=1), Refusal.MODULE_COUNT, "about 12 modules"),
    "shaded string as module": (
        replace(measured(series=12, faults=STEP), series=1),
        Refusal.MODULE_COUNT,
        "about 12 modules",
    ),
    "module as string": (replace(SOUND, series=20), Refusal.MODULE_COUNT, "just one module"),
    "strings in parallel": (Curve(V, 3 * A), Refusal.MODULE_COUNT, "about 3 strings"),
    "other type": (Curve(1.35 * V, A), Refusal.IMPOSSIBLE, "module type"),
    "stops early": (Curve(V[:70], A[:70]), Refusal.COVERAGE, "before the knee"),
    "starts late": (Curve(V[88:], A[88:]), Refusal.COVERAGE, "past the knee"),
    "no steep leg": (Curve(np.r_[V[:82], V[-1]], np.r_[A[:82], A[-1]]), Refusal.COVERAGE, "no points over"),
    "reversed leads": (Curve(V, -A), Refusal.COVERAGE, "polarity"),
    "no numbers": (Curve(V * np.nan, A * np.nan), Refusal.COVERAGE, "No reading"),
    "empty": (Curve(V[:0], A[:0]), Refusal.TOO_FEW_POINTS, "has 0"),
    "nine points": (Curve(V[::12], A[::12]), Refusal.TOO_FEW_POINTS, "has 9"),
    "one spot": (Curve(0 * V + 30, 0 * A + 8), Refusal.TOO_FEW_POINTS, "distinct"),
    "wild": (Curve(V, RNG.uniform(0, 9, 100)), Refusal.POOR_FIT, "scatter"),
    "dim": (measured(500), Refusal.LOW_LIGHT, "minimum is 700"),
    "dim and shaded": (measured(650, faults=STEP), Refusal.LOW_LIGHT, "about 6"),
    "dim and broken": (measured(650, faults=Faults(lost_substrings=1)), Refusal.LOW_LIGHT, "about 6"),
    "dim and short": (measured(300, tracer=Tracer(voltage_range=(0, 0.5))), Refusal.LOW_LIGHT, "about"),
    "night": (Curve(V, RNG.normal(0, 0.005, 100)), Refusal.LOW_LIGHT, "too low"),
    "snow": (replace(measured(100), irradiance=900.0), Refusal.LOW_CURRENT, "sensor read 900"),
    "burnt joint": (measured(faults=Faults(added_rs=25)), Refusal.LOW_CURRENT, "resistor of about 25."),
    "three modules of twenty": (
        measured(faults=Faults(shade=(Shade(0.45, 20, 9),)), series=20),
        Refusal.STEP,
        "step at about 5.",
    ),
}
COUNTED = {
    "hot": measured(1100, 85),
    "cold": measured(1200, -25),
    "burnt contact": measured(faults=Faults(added_rs=4.0)),
    "heavy shunt": measured(faults=Faults(shunt_resistance=8.0)),
    "near the maximum power point": measured(tracer=Tracer(40, power_window=0.1)),
    "rounded to 0.1 V and 0.05 A": Curve(V.round(1), (2 * A).round(1) / 2),
    "padded with zeros": Curve(np.r_[V, np.zeros(150)], np.r_[A, np.zeros(150)]),
    "overflow codes": Curve(np.r_[V, 9.9e37, 5.0], np.r_[A, 1.0, 9.9e37]),
    "there and back": Curve(np.r_[V, V[::-1] + 0.05], np.r_[A, 0.997 * A[::-1]]),
    "dwells at open circuit": Curve(
        np.r_[V, RNG.normal(V[-1], 0.01, 4000)], np.r_[A, RNG.normal(0, 0.005, 4000)]
    ),
    "rings at the start": Curve(V, A * np.where(V < 2, 1.05, 1)),
    "unplugged sensors": replace(SOUND, irradiance=-1.2, temperature=0.0),
    "sensor in the air": replace(SOUND, temperature=15.0),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_true_cause(name):
    curve, refusal, words = REFUSED[name]
    result = judged(curve)
    assert result.refusal is refusal
    assert words in result.reason


@pytest.mark.parametrize("name", COUNTED)
def test_an_unusual_but_sound_sweep_counts(name):
    assert judged(COUNTED[name]).reason == ""


@pytest.mark.parametrize(
    "settings",
    [
        FitSettings(window="power:10"),
        FitSettings(objective="v"),
        FitSettings(method="phang"),
        FitSettings(raw=True),
    ],
)
def test_shade_outside_the_window_is_still_seen(settings):
    curve = measured(faults=Faults(shade=(Shade(0.8, cells=3),)), series=10)
    assert judged(curve, settings=settings).refusal is Refusal.KINK


def test_a_sensor_exposes_a_lost_module_that_passes_for_heat():
    curve = measured(temperature=30, series=10, faults=Faults(lost_modules=1))
    calibration = Calibration(1.1, 50, voc=EXAMPLE_DATASHEET.voc)
    assert judged(curve, calibration=calibration).accepted
    result = judged(replace(curve, temperature=30.0), calibration=calibration)
    assert result.refusal is Refusal.LOW_VOLTAGE
    assert "10% too low for the measured 30 °C" in result.reason


def test_the_plant_chooses_how_much_light_is_enough():
    assert judged(measured(500), settings=FitSettings(min_irradiance=400)).accepted


def test_without_a_datasheet_shape_and_sensor_are_still_judged():
    curves = [SOUND, measured(faults=STEP), replace(SOUND, irradiance=400.0), replace(SOUND, irradiance=0.9)]
    refusals = [result.refusal for result in fit_curves(curves, None)]
    assert refusals == [None, Refusal.STEP, Refusal.LOW_LIGHT, None]


FITTED = [field.name for field in fields(FitResult)].index("estimated_isc")


def screened(curves, fits):
    found = examine(curves, prepare(curves, FitSettings()), fits, EXAMPLE_DATASHEET, FitSettings(), None)
    return complete_results(curves, fits, found, EXAMPLE_DATASHEET)


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ({"rmse": 0.5}, Refusal.POOR_FIT),
        ({"temperature": 140.0}, Refusal.IMPOSSIBLE),
        ({"rs_error": 0.3}, Refusal.COVERAGE),
    ],
)
def test_a_bad_fit_of_a_sound_sweep_is_refused_and_keeps_its_values(change, refusal):
    fit = replace(fit_unscreened([SOUND], EXAMPLE_DATASHEET)[0], **change)
    (result,) = screened([SOUND], [fit])
    assert result.refusal is refusal
    assert astuple(result)[3:FITTED] == astuple(fit)[3:FITTED]


def test_the_order_of_the_points_does_not_matter():
    for curve, _, _ in REFUSED.values():
        order = np.random.default_rng(7).permutation(len(curve.voltage))
        shuffled = replace(curve, voltage=curve.voltage[order], current=curve.current[order])
        assert judged(shuffled).reason == judged(curve).reason


@pytest.mark.parametrize("sheet", [EXAMPLE_DATASHEET, None])
def test_nonsense_is_refused_with_a_reason(sheet):
    rng = np.random.default_rng(8)
    odd = [np.nan, np.inf, -np.inf, 1e300, -1e300, 1e-300, 0.0, 8.0, 30.0]
    curves = [
        Curve(voltage, current, irradiance=rng.choice(odd), temperature=rng.choice(odd))
        for size in rng.integers(0, 400, 60)
        for voltage in (rng.normal(20, 20, size), rng.choice(odd, size))
        for current in (rng.normal(5, 5, size), rng.choice(odd, size))
    ]
    for result in fit_curves(curves, sheet):
        assert not result.accepted
        assert 20 < len(result.reason) < 260


def test_the_corners_of_a_sharp_kink_are_not_taken_for_spikes():
    module, rng = replace(MODULE, shunt_conductance=1e-4), np.random.default_rng(9)
    curves = [
        sweep(
            module, 900, 45, rng, tracer=TRACERS["logger"], faults=Faults(shade=(Shade(depth, 6),)), series=8
        )
        for depth in np.linspace(0.3, 0.8, 300)
    ]
    assert {result.refusal for result in fit_curves(curves, EXAMPLE_DATASHEET)} == {Refusal.KINK}


def test_a_partial_sweep_that_fits_only_in_arctic_cold_is_refused():
    partial = measured(tracer=Tracer(power_window=0.2))
    (fit,) = fit_unscreened([partial], EXAMPLE_DATASHEET)
    fits = [replace(fit, temperature=temperature) for temperature in (-59.0, -35.0, -15.0)]
    results = screened([partial] * 3, fits)
    assert [result.refusal for result in results] == [Refusal.IMPOSSIBLE, Refusal.IMPOSSIBLE, None]


@pytest.mark.parametrize("points", [30, 50, 100])
def test_a_spike_just_before_open_circuit_does_not_count_with_a_wrong_rs(points):
    clean = measured(tracer=Tracer(points=points))
    spiked = [
        Curve(clean.voltage, clean.current + amperes * (np.arange(points) == points - 2))
        for amperes in np.linspace(-1.8, 1.8, 37)
    ]
    counted = [result.rs for result in fit_curves(spiked, EXAMPLE_DATASHEET) if result.accepted]
    assert counted and counted == pytest.approx([judged(clean).rs] * len(counted), rel=0.1)
