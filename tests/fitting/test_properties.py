"""What must hold for every sweep. Hypothesis is seeded, so that a run can be repeated."""

import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting import METHODS, OBJECTIVES, Curve, FitSettings, Status, fit_curve, fit_curves, inspect_curve
from fitting.records import WINDOW_METHODS
from tests.fitting import exact
from tests.fitting.exact import SHEET

pytestmark = pytest.mark.slow

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
seeds = st.integers(0, 2**32)


@st.composite
def fit_settings(draw):
    method = draw(st.sampled_from(METHODS))
    windows = (
        ["power:100", "power:50", "power:10", "voltage:20,10"] if method in WINDOW_METHODS else ["power:100"]
    )
    return FitSettings(
        method, draw(st.sampled_from(OBJECTIVES)), draw(st.sampled_from(windows)), draw(st.booleans())
    )


@st.composite
def sweeps(draw, decimals=(1, 2, 9)):
    """Noisy, spiky, and rounded so that points tie."""
    rng = np.random.default_rng(draw(seeds))
    diode = exact.model(rng.uniform(300, 1100), rng.uniform(-10, 70), rng.uniform(0, 1))
    curve = exact.curve(diode, int(10 ** rng.uniform(1.2, 3)), noise=1e-3, seed=draw(seeds))
    spikes = (rng.random(curve.current.size) < 0.02) * rng.normal(size=curve.current.size)
    digits = draw(st.sampled_from(decimals))
    return Curve(curve.voltage.round(digits), (curve.current + spikes).round(digits + 1))


@st.composite
def nonsense(draw):
    rng, size = np.random.default_rng(draw(seeds)), draw(st.sampled_from([0, 1, 2, 5, 6, 7, 12, 13, 40, 500]))
    good = exact.curve(points=size)

    def column(true):
        kinds = (
            true,
            true,
            -true,
            true[::-1],
            np.zeros(size),
            np.ones(size),
            rng.random(size),
            true.round(-1),
        )
        values = draw(st.sampled_from(kinds)) * draw(st.sampled_from([1, 1, 1, 1e-300, 1e-9, 1e6, 1e300]))
        for odd in draw(st.lists(st.floats(), max_size=min(size, 4))):
            values[rng.integers(size)] = odd
        return values

    return Curve(column(good.voltage), column(good.current))


@seeded
@given(sweeps(), fit_settings(), seeds)
def test_point_order_changes_nothing(curve, how, seed):
    order = np.random.default_rng(seed).permutation(curve.voltage.size)
    shuffled = Curve(curve.voltage[order], curve.current[order])
    assert fit_curve(shuffled, SHEET, how) == fit_curve(curve, SHEET, how)


@settings(seeded, max_examples=60)
@given(st.lists(sweeps() | nonsense(), max_size=6), fit_settings())
def test_a_result_depends_on_its_own_sweep_alone(curves, how):
    alone = [fit_curve(curve, SHEET, how) for curve in curves]
    assert fit_curves(curves, SHEET, how) == alone
    assert fit_curves(curves[::-1], SHEET, how) == alone[::-1]


@seeded
@given(sweeps(), fit_settings(), st.integers(1, 30), st.integers(1, 5))
def test_a_string_gives_the_result_of_its_module(curve, how, series, parallel):
    module = fit_curve(curve, SHEET, how)
    string = fit_curve(Curve(curve.voltage * series, curve.current * parallel, series, parallel), SHEET, how)
    assert string.status == module.status
    found = np.array([string.rs, string.temperature, string.pmp and string.pmp / series / parallel], float)
    np.testing.assert_allclose(found, np.array([module.rs, module.temperature, module.pmp], float), rtol=1e-6)


@settings(seeded, max_examples=600)
@given(nonsense(), fit_settings(), st.sampled_from([SHEET, None]))
def test_a_bad_sweep_never_raises_and_never_passes_off_nonsense(curve, how, sheet):
    seen = inspect_curve(curve, sheet, how)
    result = seen.result
    assert len(seen.fates) == result.points == curve.voltage.size
    assert all(math.isfinite(value) for value in astuple(result) if isinstance(value, float))
    assert bool(result.reason) != result.accepted
    if result.status == Status.OK:
        assert result.rs > 0 or how.method == "spr"
        assert result.shunt_conductance >= 0
    else:
        assert (result.diode, result.rs, result.accepted) == (None, None, False)


@pytest.mark.parametrize("change", [{"current": np.ones(3)}, {"voltage": np.ones((10, 10))}, {"series": 0}])
def test_a_malformed_sweep_does_not_fail_its_batch(change):
    good = exact.curve()
    bad, fine = fit_curves([replace(good, **change), good], SHEET)
    assert (bad.status, bad.accepted, fine.accepted) == (Status.BAD_INPUT, False, True)
