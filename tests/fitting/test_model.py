import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import wrightomega

from fitting import current_at, key_points, voltage_at
from fitting.kernels import diode as kernel
from fitting.single_diode.model import as_model
from tests.fitting import exact
from validation import published


def test_omega_is_exact_over_the_whole_range():
    z = np.concatenate([np.linspace(-40, 40, 8001), [-700, 1e3, 1e8, 1e19, 1e21, 1e300]])
    assert [kernel.omega(x) for x in z] == pytest.approx(wrightomega(z), rel=1e-13, abs=0)


def test_the_model_agrees_with_pvlib():
    assert max(published.pvlib_disagreement(150).values()) < 1e-9


@pytest.mark.parametrize("noise", [0, 1e-3, 1e-2, 0.3])
def test_the_shortcut_for_measured_points_agrees_with_the_exact_solution(noise):
    rng = np.random.default_rng(1)
    for diode in published.random_diodes(40):
        sweep = exact.curve(diode, span=(-0.1, 1.05), noise=noise)
        kinds, solved = rng.choice([-1.0, 1.0], 100), np.empty(100)
        kernel.solve_points(as_model(diode), sweep.voltage, sweep.current, kinds, solved, np.empty(100))
        steep = (kinds < 0) & (sweep.current < 0.9 * diode.photocurrent)
        flat_error = solved[kinds > 0] - current_at(diode, sweep.voltage[kinds > 0])
        assert np.abs(flat_error).max() < 1e-8 * diode.photocurrent
        assert solved[steep] == pytest.approx(
            voltage_at(diode, sweep.current[steep]), abs=1e-8 * diode.a * 40
        )


def test_values_keep_their_shape():
    diode = exact.model()
    assert isinstance(current_at(diode, 3), float)
    assert current_at(diode, [[1, 2, 3], [4, 5, 6]]).shape == (2, 3)
    assert voltage_at(diode, current_at(diode, 30.0)) == pytest.approx(30.0)


def test_far_beyond_open_circuit_nothing_overflows():
    diode = exact.model()
    assert current_at(diode, 1e6) == pytest.approx(-1e6 / diode.rs, rel=1e-3)


def test_without_a_shunt_no_voltage_carries_more_than_the_photocurrent():
    assert voltage_at(replace(exact.model(), shunt_conductance=0), 20) == -math.inf


@pytest.mark.parametrize(
    "change", [{"rs": -1}, {"a": 0}, {"saturation_current": 0}, {"photocurrent": math.nan}]
)
def test_an_impossible_model_is_refused(change):
    with pytest.raises(ValueError, match="above zero"):
        key_points(replace(exact.model(), **change))
