import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fitting import Curve
from fitting.simulate import EXAMPLE_DATASHEET
from fitting.threepoint.direct import Column
from fitting.threepoint.healthy import CannotTrain, select_healthy_sweeps
from fitting.threepoint.model import Model, estimate_changes, train
from fitting.threepoint.readings import Readings, Refused, is_reading, with_resistor
from tests.fitting.threepoint.simulated import model, readings, sweeps
from tests.needs import ROOT


def test_training_depends_on_no_order_and_survives_json():
    again = train(sweeps(70)[::-1], EXAMPLE_DATASHEET)
    assert again.as_plain() == model().as_plain()
    stored, points = Model.from_plain(json.loads(json.dumps(again.as_plain()))), Readings.of(readings(5))
    assert np.array_equal(estimate_changes(stored, points)[0], estimate_changes(model(), points)[0])


def test_only_training_imports_scikit_learn():
    code = (
        "import sys, fitting.threepoint.words; sys.exit('sklearn' in sys.modules or 'numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.parametrize(
    ("spoil", "missing"),
    [
        (lambda c, rng: replace(c, temperature=None), "both irradiance and module temperature, and has 0"),
        (lambda c, rng: replace(c, irradiance=rng.uniform(700, 1100)), "irradiance sensor does not follow"),
        (lambda c, rng: replace(c, irradiance=-5.0), "irradiance sensor does not follow"),
        (lambda c, rng: replace(c, irradiance=900.0), "irradiance sensor does not follow"),
        (lambda c, rng: replace(c, temperature=25.0), "temperature varies by under"),
        (lambda c, rng: replace(c, temperature=rng.uniform(15, 30)), "temperature sensor does not follow"),
        (lambda c, rng: replace(c, temperature=1.8 * c.temperature + 32), "its sensor and its unit"),
        (lambda c, rng: replace(c, voltage=c.voltage[:50], current=c.current[:50]), "whole, well-shaped"),
    ],
)
def test_what_is_missing_is_said(spoil, missing):
    rng = np.random.default_rng(0)
    with pytest.raises(CannotTrain, match=missing):
        select_healthy_sweeps([spoil(curve, rng) for curve in sweeps(50)], EXAMPLE_DATASHEET, 700)


def test_a_few_unhealthy_sweeps_are_not_learnt_from():
    odd = [with_resistor(curve, 0.2) for curve in sweeps(4, 5)] + sweeps(4, 6, soiling=0.1)
    odd += [replace(curve, temperature=-127.0) for curve in sweeps(2, 7)]
    chosen = select_healthy_sweeps(sweeps(50) + odd, EXAMPLE_DATASHEET, 700).curves
    assert len(chosen) >= 48
    assert not any(curve in chosen for curve in odd)


def test_it_trains_without_a_datasheet():
    assert train(sweeps(70), None).scale.rs == pytest.approx(model().scale.rs, rel=0.02)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda c: {"irradiance": 500.0}, Refused.IRRADIANCE),
        (lambda c: {"irradiance": -3.0}, Refused.IRRADIANCE),
        (lambda c: {"temperature": 75.0}, Refused.TEMPERATURE),
        (lambda c: {"temperature": None}, Refused.NO_SENSORS),
        (lambda c: {"voltage": 20 * c.voltage}, Refused.OTHER_DEVICE),
        (lambda c: {"current": 0 * c.current}, Refused.OTHER_DEVICE),
        (lambda c: {"voltage": c.voltage[[1, 1, 2]]}, Refused.SPACING),
        (lambda c: {"voltage": c.voltage * (np.nan, 1, 1)}, Refused.SPACING),
        (lambda c: {"current": c.current[1] * np.array([1.2, 1, 0.6])}, Refused.OFF_PEAK),
        (lambda c: {"current": c.current * (1, 0.96, 1)}, Refused.SHAPE),
        (lambda c: {"voltage": c.voltage[::-1], "current": c.current[::-1]}, None),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_reading_is_refused_with_its_reason(change, reason):
    good, other = readings(2)
    values, reasons = estimate_changes(model(), Readings.of([replace(other, **change(other)), good]))
    assert reasons == [reason, None]
    assert np.isfinite(values).all(axis=1).tolist() == [reason is None, True]


def test_a_string_reads_like_its_modules():
    ohms = 0.7 * model().scale.rs
    values = estimate_changes(model(), Readings.of(readings(40, series=20, parallel=2, added_rs=ohms)))[0]
    assert values[:, Column.RS].mean() == pytest.approx(0.7, abs=0.04)


def test_a_coarse_sweep_is_no_reading():
    coarse = Curve(np.array([0.0, 30, 37]), np.array([9.0, 8, 0]))
    assert not is_reading(coarse.voltage, None, None)
    assert is_reading(readings(1)[0].voltage, None, None)
