from dataclasses import replace

import numpy as np
import pytest

from fitting import Curve, Fate, FitSettings, current_at, fit_curve, inspect_curve, key_points, voltage_at
from fitting.kernels.ordering import quantile, sort_points
from fitting.simulate import TRACERS
from tests.fitting import exact
from tests.fitting.exact import SHEET
from validation import preparation

TRUE = key_points(exact.model())


def dropped(inspection):
    return {k: fate for k, fate in enumerate(inspection.fates) if fate != Fate.KEPT}


def kept(window, curve=None):
    seen = inspect_curve(curve or exact.curve(points=400), SHEET, FitSettings(window=window))
    inside = np.array(seen.fates) == Fate.KEPT
    assert set(dropped(seen).values()) <= {Fate.OUTSIDE_WINDOW}
    return seen.voltage[inside], seen.current[inside]


@pytest.mark.parametrize("size", [0, 1, 2, 17, 100, 3000])
def test_points_are_sorted_whatever_their_order_and_spread(size):
    rng = np.random.default_rng(size)
    for first in (
        rng.normal(size=size),
        np.sort(rng.random(size))[::-1].copy(),
        rng.integers(0, 4, size) * 1e8,
    ):
        second, order = rng.random(size), np.arange(size)
        sort_points(first, second, order)
        assert order.tolist() == np.lexsort((-second, first)).tolist()
        if size:
            assert quantile(first.copy(), 0.25) == np.sort(first)[int(0.25 * (size - 1) + 0.5)]


@pytest.mark.parametrize("points", [12, 16, 30, 50, 500])
@pytest.mark.parametrize("added_rs", [-0.25, 0, 2])
def test_a_clean_sweep_loses_no_point(points, added_rs):
    diode = exact.model(added_rs=added_rs)
    current = np.linspace(0, key_points(diode).isc, points)
    for curve in (exact.curve(diode, points), Curve(voltage_at(diode, current), current)):
        assert dropped(inspect_curve(curve, SHEET)) == {}


def test_preparation_does_not_shift_a_clean_fifty_point_sweep():
    prepared, raw = (fit_curve(exact.curve(points=50), SHEET, FitSettings(raw=raw)) for raw in (False, True))
    assert prepared.rs == pytest.approx(raw.rs, rel=5e-4)


@pytest.mark.parametrize("place", [0, 1, 40, 80, 92, 98, 99])
@pytest.mark.parametrize(("volts", "amperes"), [(0, 3), (0, -1.5), (0, 500), (15, 0)])
def test_one_spike_anywhere_changes_neither_the_maximum_nor_rs(place, volts, amperes):
    curve = exact.curve()
    curve.voltage[place] += volts
    curve.current[place] += amperes
    seen = inspect_curve(curve, SHEET)
    assert seen.result.pmp == pytest.approx(TRUE.pmp, rel=1e-3)
    assert seen.result.rs == pytest.approx(exact.model().rs, rel=5e-3)


@pytest.mark.parametrize(("in_current", "in_voltage"), [(0.05, 0), (0, 0.05)])
def test_four_thousand_crowded_points_with_spikes_give_rs_within_a_per_cent(in_current, in_voltage):
    tracer = replace(TRACERS["capacitor"], spikes=in_current)
    errors = preparation.trial(tracer, FitSettings(), voltage_spikes=in_voltage, count=60).errors
    assert abs(errors.mean()) < 0.3
    assert np.percentile(np.abs(errors), 90) < 1


def test_each_dropped_point_keeps_its_reason():
    curve = exact.curve(points=400, noise=1e-4)
    curve.current[[10, 20, 30, 60]] = np.nan, 9.9e37, 12, curve.current[60] + 0.012
    curve.voltage[[40, 50]], curve.current[50] = (-9, 0), 0
    assert dropped(inspect_curve(curve, SHEET)) == {
        10: Fate.NOT_A_NUMBER,
        20: Fate.NOT_A_NUMBER,
        30: Fate.SPIKE,
        40: Fate.OUTSIDE_QUADRANT,
        50: Fate.OUTSIDE_QUADRANT,
        60: Fate.ABNORMAL,
    }


def test_a_tail_at_zero_current_beyond_open_circuit_is_ignored():
    curve = exact.curve(span=(0, 1.2))
    result = fit_curve(replace(curve, current=np.maximum(curve.current, 0)), SHEET)
    assert (result.voc, result.rs) == pytest.approx((TRUE.voc, exact.model().rs), rel=1e-3)


def test_a_power_window_sets_each_side():
    voltage, current = kept("power:20,50")
    assert (voltage * current)[[0, -1]] / TRUE.pmp == pytest.approx([0.8, 0.5], abs=0.02)


def test_a_voltage_window_sets_each_side():
    assert kept("voltage:30,10")[0][[0, -1]] / TRUE.vmp == pytest.approx([0.7, 1.1], abs=0.005)


def test_a_symmetric_voltage_window_stops_where_open_circuit_does():
    assert kept("voltage:60")[0][0] == pytest.approx(2 * TRUE.vmp - TRUE.voc, abs=0.15)


def test_representative_points_are_at_most_a_hundred_and_on_the_curve():
    seen = inspect_curve(exact.curve(points=4000), SHEET)
    assert seen.fitted_voltage.size == 100
    assert seen.fitted_current == pytest.approx(current_at(exact.model(), seen.fitted_voltage), abs=2e-3)
    assert np.abs(seen.residuals).max() < 2e-3


def test_raw_fits_every_point_as_it_is():
    curve = exact.curve(points=300)
    curve.current[30] += 3
    seen = inspect_curve(curve, SHEET, FitSettings(raw=True))
    assert dropped(seen) == {}
    assert seen.fitted_current == pytest.approx(curve.current, abs=1e-10)


@pytest.mark.parametrize("points", [25, 100, 1000])
def test_key_points_and_slopes_are_measured(points):
    diode = exact.model()
    seen = inspect_curve(exact.curve(diode, points), SHEET)
    result = seen.result
    assert (result.isc, result.voc, result.imp, result.vmp, result.pmp) == pytest.approx(TRUE, rel=2e-3)
    assert seen.slope_at_isc == pytest.approx(diode.rsh, rel=0.01)
    assert seen.slope_at_voc == pytest.approx(diode.rs + diode.a / diode.photocurrent, rel=0.1)
    assert seen.model_points == pytest.approx(TRUE, rel=1e-3)
    assert not result.partial


@pytest.mark.parametrize(("span", "known"), [((0.5, 0.93), ()), ((0, 0.93), ("isc",)), ((0.5, 1), ("voc",))])
def test_a_partial_sweep_is_recognised_and_fitted_without_extrapolating_key_points(span, known):
    result = fit_curve(exact.curve(span=span), SHEET)
    assert result.partial
    assert tuple(name for name in ("isc", "voc") if getattr(result, name) is not None) == known
    assert result.rs == pytest.approx(exact.model().rs, rel=2e-3)
