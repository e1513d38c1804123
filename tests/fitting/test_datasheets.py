from dataclasses import astuple, replace

import pytest

from fitting import Calibration, Conditions, Datasheet, datasheet_model, key_points, move_model
from fitting.single_diode.datasheets import reference_for
from tests.fitting.exact import SHEET
from validation import module_list


def test_every_twentieth_listed_module_gets_a_model_through_its_points():
    assert max(map(module_list.mismatch, module_list.cec_datasheets()[::20])) < 1e-9


def test_the_ideality_is_lowered_only_as_far_as_needed():
    modern = Datasheet(13.9, 49.5, 13.3, 42.3, 0.0065, -0.134, 72)
    ideality = reference_for(modern, None).ideality
    assert 0.5 < ideality < 1.1
    assert datasheet_model(modern, calibration=Calibration(ideality + 0.01, 10)) == datasheet_model(modern)
    assert reference_for(SHEET, None).ideality == 1.1


def test_the_model_follows_the_temperature_coefficients():
    hot = key_points(datasheet_model(SHEET, 1000, 65))
    assert hot.voc == pytest.approx(SHEET.voc + 40 * SHEET.beta_voc)
    assert hot.isc == pytest.approx(SHEET.isc + 40 * SHEET.alpha_isc, rel=1e-4)


def test_a_calibration_replaces_the_datasheets_values():
    points = key_points(datasheet_model(SHEET, calibration=Calibration(1.05, 10, isc=9.2, voc=39.5)))
    assert (points.isc, points.voc) == pytest.approx((9.2, 39.5), rel=1e-4)


def test_moving_a_model_there_and_back_changes_nothing():
    diode = replace(datasheet_model(SHEET, 800, 55), rs=0.9)
    cold = move_model(diode, SHEET, Conditions(800, 55), Conditions(temperature=-5, irradiance=300))
    assert cold.rs == 0.9
    assert astuple(move_model(cold, SHEET, (300, -5), (800, 55))) == pytest.approx(astuple(diode), rel=1e-9)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"imp": 9.6}, "Imp .* below Isc"),
        ({"vmp": 41}, "Vmp .* below Voc"),
        ({"cells_in_series": 0}, "above zero"),
        ({"isc": float("nan")}, "above zero"),
        ({"beta_voc": 0.116}, "V/K"),
        ({"beta_voc": -116}, "V/K"),
        ({"alpha_isc": 4.8}, "A/K"),
        ({"imp": 4}, "No single-diode curve"),
        ({"imp": 9.4999, "vmp": 39.99}, "No single-diode curve"),
    ],
)
def test_an_impossible_datasheet_is_refused_with_the_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        datasheet_model(replace(SHEET, **change))


@pytest.mark.parametrize("conditions", [(0, 25), (1000, -300), (1000, 500), (float("nan"), 25)])
def test_impossible_conditions_are_refused(conditions):
    with pytest.raises(ValueError, match=r"no model|no open-circuit"):
        datasheet_model(SHEET, *conditions)
