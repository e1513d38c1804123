"""The figures of docs/validation.md that the library promises."""

import numpy as np
import pytest

from benchmarks.peer import scipy_fit
from fitting import FitSettings, calibrate, fit_curves
from tests.needs import shared_data
from validation import datasets, known_curves, sandia

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _data():
    for name in ("sandia", "sdle", "classic", "ivcurves"):
        shared_data(name)


@pytest.mark.parametrize(("name", "lowest"), known_curves.LOWEST_RMSE.items())
def test_the_classic_curves_reach_their_lowest_known_error(name, lowest):
    assert known_curves.classic_fit(name).rmse == pytest.approx(lowest, rel=3e-5)


@pytest.mark.parametrize("case", ["1", "2"])
def test_exact_benchmark_curves_give_their_parameters(case):
    assert known_curves.relative_errors(case).max() < 1e-6
    assert known_curves.relative_errors(case, FitSettings("five-parameter")).max() < 0.01


def test_irradiance_and_temperature_are_identified_without_sensors():
    per_cent, kelvin = sandia.condition_errors(sandia.SPECIMEN)
    assert per_cent < 0.5
    assert kelvin < 0.7


def test_calibration_finds_the_specimen_from_the_types_datasheet():
    found, specimen = sandia.calibration(), datasets.datasheet(sandia.SPECIMEN)
    assert (found.isc, found.voc) == pytest.approx((specimen.isc, specimen.voc), rel=0.005)
    assert (found.alpha_isc, found.beta_voc) == pytest.approx(
        (specimen.alpha_isc, specimen.beta_voc), rel=0.1
    )


@pytest.mark.parametrize("sensors", [True, False])
@pytest.mark.parametrize("window", sandia.POWER_WINDOWS)
def test_calibrated_windows_agree_with_the_whole_sweep(window, sensors):
    assert abs(sandia.window_bias(FitSettings(window=window), sandia.calibration(sensors))) < 1.5


@pytest.mark.parametrize("ohms", sandia.RESISTORS)
@pytest.mark.parametrize("window", ["power:100", "power:50"])
def test_added_resistors_come_back(window, ohms):
    assert abs(sandia.resistor_error(FitSettings(window=window), ohms)) < 1


def test_an_unreliable_irradiance_column_does_not_reach_the_calibration():
    curves, sheet = datasets.curves("sdle/sweeps.zip"), datasets.datasheet("sdle/datasheet.json")
    found, blind = calibrate(curves, sheet), calibrate(list(map(datasets.without_sensors, curves)), sheet)
    assert (found.isc, found.alpha_isc) == (None, None)
    assert found.ideality == pytest.approx(blind.ideality, abs=0.011)


@pytest.mark.parametrize("name", ["sandia", "sdle"])
def test_rs_is_that_of_scipy_over_pvlib(name):
    curves, sheet = datasets.curves(f"{name}/sweeps.zip")[::40], datasets.datasheet(f"{name}/datasheet.json")
    results = fit_curves(curves, sheet, FitSettings(raw=True))
    pairs = [
        (r.rs, scipy_fit(c.voltage, c.current, sheet))
        for c, r in zip(curves, results, strict=True)
        if r.accepted
    ]
    assert len(pairs) > 10
    assert np.abs(np.diff(pairs)).max() < 1e-4
