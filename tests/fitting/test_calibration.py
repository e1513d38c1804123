import random
from dataclasses import replace

import numpy as np
import pytest

from fitting import Calibration, FitSettings, calibrate, choose_calibration, fit_curve, pool_calibrations
from tests.fitting import exact
from tests.fitting.exact import SHEET

SPECIMEN = Calibration(1.02, 60, isc=9.2, voc=39.2, alpha_isc=0.0058, beta_voc=-0.124)


def sweeps(specimen=SPECIMEN, count=60, sense=lambda g, t, rng: (g, t)):
    rng, curves = np.random.default_rng(1), []
    for seed in range(count):
        g, t = rng.uniform(780, 1100), rng.uniform(20, 65)
        irradiance, temperature = sense(g, t, rng)
        diode = exact.model(g, t, calibration=specimen)
        curves.append(
            exact.curve(diode, noise=2e-4, seed=seed, irradiance=irradiance, temperature=temperature)
        )
    return curves


def test_good_sensors_give_the_specimens_values():
    found = calibrate(sweeps(), SHEET)
    assert (found.ideality, found.sweeps) == (1.02, 60)
    assert (found.isc, found.voc) == pytest.approx((9.2, 39.2), rel=0.002)
    assert (found.alpha_isc, found.beta_voc) == pytest.approx((0.0058, -0.124), rel=0.03)


def test_noise_in_the_thermometer_does_not_flatten_the_coefficient():
    found = calibrate(sweeps(count=300, sense=lambda g, t, rng: (g, rng.normal(t, 2))), SHEET)
    assert found.beta_voc == pytest.approx(-0.124, rel=0.02)


def test_one_sweep_without_sensors_gives_the_ideality_alone():
    curves = sweeps(Calibration(1.02, 1), 1, lambda *_: (None, None))
    assert calibrate(curves, SHEET) == Calibration(1.02, 1)


def test_coefficients_need_a_range_of_temperatures():
    found = calibrate(sweeps(count=1) * 30, SHEET)
    assert found.voc is not None
    assert (found.alpha_isc, found.beta_voc) == (None, None)


@pytest.mark.parametrize(
    "sense",
    [
        lambda g, t, rng: (rng.uniform(-5, 1200), t - 28),
        lambda g, t, rng: (g / 1000, t + 273.15),
        lambda g, t, rng: (0.0, 40.0),
        lambda g, t, rng: (g * 0.8, 1.8 * t + 32),
        lambda g, t, rng: (float("inf"), float("nan")),
    ],
    ids=["erratic, and the air", "other units", "stuck", "tilted, and Fahrenheit", "not numbers"],
)
def test_bad_sensors_are_ignored(sense):
    assert calibrate(sweeps(Calibration(1.02, 1), sense=sense), SHEET) == Calibration(1.02, 60)


def test_a_few_bad_readings_change_nothing():
    curves = sweeps()
    curves[::12] = [replace(curve, irradiance=-1.2, temperature=-40) for curve in curves[::12]]
    assert calibrate(curves, SHEET) == calibrate(sweeps(), SHEET)


def test_only_whole_well_lit_well_shaped_sweeps_are_used():
    whole = exact.curve()
    stepped = replace(
        whole, current=np.where(whole.voltage > 22, np.minimum(whole.current, 5), whole.current)
    )
    unfit = [exact.curve(span=(0.5, 0.95)), exact.curve(exact.model(300)), stepped]
    assert calibrate([], SHEET) is None
    assert calibrate(unfit, SHEET) is None
    assert calibrate([*unfit, whole], SHEET) == Calibration(1.1, 1)


def test_neither_order_nor_one_more_sweep_changes_the_values():
    curves = sweeps()
    found = calibrate(curves, SHEET)
    random.Random(1).shuffle(curves)
    assert calibrate(curves, SHEET) == found
    assert calibrate(curves[1:], SHEET) == replace(found, sweeps=59)


def test_a_frozen_calibration_frees_partial_sweeps_of_bias_and_still_shows_ageing():
    aged = exact.model(added_rs=0.2, calibration=SPECIMEN)
    curve, narrow = exact.curve(aged), FitSettings(window="power:20")
    assert fit_curve(curve, SHEET, narrow, calibrate(sweeps(), SHEET)).rs == pytest.approx(aged.rs, rel=0.005)
    assert fit_curve(curve, SHEET, narrow).rs != pytest.approx(aged.rs, rel=0.02)


def test_a_pool_is_the_typical_module_in_any_order():
    modules = [Calibration(1.1, 10, isc=9.0), Calibration(1.2, 10), Calibration(1.9, 5000), None]
    assert pool_calibrations(modules) == pool_calibrations(modules[::-1]) == Calibration(1.2, 5020)
    assert pool_calibrations([SPECIMEN]) == SPECIMEN
    assert pool_calibrations([]) is None


def test_a_module_with_too_few_sweeps_borrows_from_its_type():
    few, enough, pooled = Calibration(1.3, 3), Calibration(1.3, 10), Calibration(1.2, 80)
    assert [choose_calibration(own, pooled) for own in (None, few, enough)] == [pooled, pooled, enough]
    assert choose_calibration(few, None) == choose_calibration(few, Calibration(1.2, 2)) == few
