from dataclasses import replace

import numpy as np
import pytest

from fitting import FitSettings, Refusal, calibrate, fit_curves
from tests.needs import shared_data
from validation import datasets

pytestmark = pytest.mark.slow


def curves(relative):
    shared_data(relative)
    return datasets.curves(relative)


def datasheet(folder):
    shared_data(folder)
    return datasets.datasheet(f"{folder}/datasheet.json")


def counted(results):
    return [result.rs for result in results if result.accepted]


@pytest.fixture(scope="module")
def sandia():
    return [curve for curve in curves("sandia/sweeps.zip") if curve.irradiance > 750]


@pytest.mark.parametrize(
    ("name", "refusal", "words"),
    [
        ("refuse-step", Refusal.STEP, "step at about 4.3"),
        ("refuse-kink", Refusal.KINK, "one cell is shaded"),
        ("refuse-cloud", Refusal.LIGHT_CHANGED, "cloud"),
        ("refuse-five-points", Refusal.TOO_FEW_POINTS, "has 5"),
        ("refuse-string-as-module", Refusal.MODULE_COUNT, "about 30 modules in series?"),
        ("partial", None, ""),
    ],
)
def test_sample_files_are_refused_for_their_true_cause(name, refusal, words):
    (result,) = fit_curves(curves(f"layouts/{name}.csv"), datasheet("layouts"))
    assert result.refusal is refusal
    assert words in result.reason


@pytest.mark.parametrize(
    "file",
    [
        "classic/RTFrance.csv",
        "classic/Photowatt25.csv",
        "classic/Sharp-ND-R250A5.csv",
        "lowcost-tracer/file_measure_1.csv",
        "lowcost-tracer/file_measure_2.csv",
    ],
)
def test_a_single_cell_and_coarse_sweeps_count_without_a_datasheet(file):
    assert [result.reason for result in fit_curves(curves(file), None)] == [""]


def test_a_sweep_that_never_reaches_the_knee_says_so():
    (result,) = fit_curves(curves("lowcost-tracer/file_measure_3.csv"), None)
    assert result.refusal is Refusal.COVERAGE
    assert "before the knee" in result.reason


@pytest.mark.parametrize(
    "settings",
    [
        FitSettings(),
        FitSettings(window="power:10"),
        FitSettings(method="lappalainen", objective="iv"),
        FitSettings(method="five-parameter", raw=True),
        FitSettings(method="toledo"),
    ],
)
def test_nearly_all_of_sandia_counts_whatever_the_settings(sandia, settings):
    assert len(counted(fit_curves(sandia, datasheet("sandia"), settings))) >= 0.97 * len(sandia)


def test_sandia_counts_when_measured_only_near_the_maximum_power_point(sandia):
    def cut(curve):
        power = curve.voltage * curve.current
        near = power >= 0.8 * power.max()
        return replace(curve, voltage=curve.voltage[near], current=curve.current[near])

    assert len(counted(fit_curves([cut(curve) for curve in sandia], datasheet("sandia")))) >= 0.97 * len(
        sandia
    )


@pytest.mark.parametrize("calibrated", [False, True])
def test_the_sdle_sweeps_that_count_agree_on_rs(calibrated):
    sweeps, sheet = curves("sdle/sweeps.zip"), datasheet("sdle")
    rs = counted(fit_curves(sweeps, sheet, calibration=calibrate(sweeps, sheet) if calibrated else None))
    assert len(rs) > 660
    assert np.std(rs) < 0.015


@pytest.mark.parametrize("folder", ["sdle", "sandia"])
def test_ageing_does_not_change_how_many_sweeps_count(folder):
    sweeps, sheet = curves(f"{folder}/sweeps.zip"), datasheet(folder)
    healthy = len(counted(fit_curves(sweeps, sheet)))
    for ohms in (0.02, 0.69, 2.0):
        aged = [datasets.with_resistor(curve, ohms) for curve in sweeps]
        assert len(counted(fit_curves(aged, sheet))) == pytest.approx(healthy, rel=0.02)
