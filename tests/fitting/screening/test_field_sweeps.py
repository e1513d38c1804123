"""Key points and refusals of the sweeps that inverters and hand-set loads give."""

import csv
import io
import json
import zipfile
from collections import defaultdict

import numpy as np
import pytest

from fitting import Curve, Refusal, fit_curve, fit_curves, key_points
from pvportal.readers import read, sources_from_paths
from tests.fitting import exact
from tests.fitting.exact import SHEET
from tests.needs import shared_data

TRUE = key_points(exact.model())


def scans(plant):
    """The live sweeps of a plant, by inverter, string and time."""
    points = defaultdict(list)
    with zipfile.ZipFile(shared_data(f"scans/plant_{plant}.zip")) as archive:
        for name in archive.namelist():
            for *key, voltage, current in list(csv.reader(io.TextIOWrapper(archive.open(name))))[1:]:
                points[tuple(key)].append((float(voltage), float(current)))
    return {key: Curve(*np.array(own).T.copy()) for key, own in points.items() if np.any(own)}


@pytest.mark.parametrize("plant", "abc")
def test_every_measured_scan_is_whole_and_has_its_key_points(plant):
    curves = scans(plant)
    results = dict(zip(curves, fit_curves(list(curves.values()), None), strict=True))
    for key, result in results.items():
        assert not result.partial, key
        assert result.imp <= result.isc == pytest.approx(curves[key].current[-1], rel=0.01), key
        assert result.voc == pytest.approx(curves[key].voltage[0], rel=0.015), key
        assert result.fill_factor, key
    with shared_data(f"scans/plant_{plant}_sweeps.csv").open() as table:
        sound = [results[tuple(row[:3])] for row in csv.reader(table) if row[-1] == "True"]
    assert np.mean([result.accepted for result in sound]) > 0.98


@pytest.mark.parametrize("name", ["low_end_point.csv", "sagging_flat_leg.csv", "tail_past_voc.csv"])
def test_field_files_give_their_key_points(name):
    right = json.loads(shared_data("field/expected.json").read_text())[name]
    items = read(sources_from_paths([shared_data(f"field/{name}")]))
    results = fit_curves(
        [Curve(each.voltage, each.current) for each in items if hasattr(each, "voltage")], None
    )
    assert not any(result.partial or result.steps for result in results)
    assert all(result.accepted or "sags" in result.reason for result in results)
    for key, tolerance in {"isc": 0.004, "voc": 0.004, "pmp": 0.002, "rs": 0.15}.items():
        if key in right:
            assert [getattr(each, key) for each in results] == pytest.approx(
                np.ravel(right[key]), rel=tolerance
            )


@pytest.mark.parametrize("points", [10, 21, 64, 500])
@pytest.mark.parametrize("share", [0.5, 0.91, 0.97])
def test_a_low_first_reading_does_not_set_isc(points, share):
    curve = exact.curve(points=points)
    curve.current[0] *= share
    result = fit_curve(curve, SHEET)
    assert result.refusal is fit_curve(exact.curve(points=points), SHEET).refusal
    assert result.isc == pytest.approx(TRUE.isc, rel=0.002)


@pytest.mark.parametrize("points", [30, 64, 200])
@pytest.mark.parametrize("sag", [0.03, 0.06, 0.09])
def test_a_sagging_flat_leg_gives_isc_and_is_no_step(points, sag):
    curve = exact.curve(points=points)
    curve.current[:] += sag * TRUE.isc * np.maximum(1 - curve.voltage / (0.6 * TRUE.voc), 0) ** 2
    result = fit_curve(curve, None)
    assert (result.partial, result.steps) == (False, 0)
    assert result.refusal in (None, Refusal.POOR_FIT)
    assert result.isc == pytest.approx(curve.current[0], rel=0.003)


@pytest.mark.parametrize("series", [1, 20])
@pytest.mark.parametrize("tail", [(0.09, 0.02), (0.06, 0.05, 0.06), (0.12, 0.04, 0.0)])
def test_a_small_current_past_voc_is_no_kink(series, tail):
    curve = exact.curve(points=48, span=(0, 0.985))
    past = TRUE.voc * (1.006 + 0.021 * np.arange(len(tail)))
    result = fit_curve(Curve(np.r_[curve.voltage, past] * series, np.r_[curve.current, tail], series), SHEET)
    assert result.accepted
    assert result.rs == pytest.approx(exact.model().rs, rel=0.03)
    assert result.voc == pytest.approx(TRUE.voc * series, rel=0.003)


@pytest.mark.parametrize("sheet", [None, SHEET])
@pytest.mark.parametrize("fall", [0, 0.5, 0.7, 0.85])
def test_a_dead_string_gets_no_voc_past_the_end_of_its_sweep(sheet, fall):
    voltage = np.linspace(0, 820, 64)
    result = fit_curve(Curve(voltage, 0.03 * (1 - fall * voltage / 820), series=20), sheet)
    assert not result.accepted
    assert max(result.voc or 0, result.estimated_voc or 0) <= 820.001


def test_a_current_that_the_instrument_clipped_is_not_blamed_on_shade():
    curve = exact.curve(points=64)
    result = fit_curve(Curve(curve.voltage, np.minimum(curve.current, 3.0)), None)
    assert result.refusal is Refusal.POOR_FIT
    assert "held at 3 A" in result.reason
    assert result.imp <= result.isc


def test_a_steep_leg_that_the_inverter_drew_as_a_line_gives_no_rs():
    curve = exact.curve(points=64)
    knee = curve.voltage < TRUE.vmp
    voltage = np.where(knee, curve.voltage, TRUE.vmp + (curve.voltage - TRUE.vmp) * 1.3)
    current = np.where(knee, curve.current, np.interp(voltage, [TRUE.vmp, voltage[-1]], [TRUE.imp, 0]))
    assert fit_curve(Curve(voltage, current), None).refusal is Refusal.IMPOSSIBLE


@pytest.mark.parametrize("ohms", [0.5, 1, 2])
def test_a_large_resistor_still_has_a_cells_knee(ohms):
    diode = exact.model(added_rs=ohms)
    results = fit_curves([exact.curve(diode, 64, noise=0.002, seed=seed) for seed in range(20)], None)
    assert [result.rs for result in results if result.accepted] == pytest.approx([diode.rs] * 20, rel=0.15)
