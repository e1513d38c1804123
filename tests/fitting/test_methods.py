import math
from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy.constants import e, k
from scipy.optimize import least_squares

from fitting import (
    METHODS,
    OBJECTIVES,
    Curve,
    Diode,
    FitSettings,
    Refusal,
    Status,
    current_at,
    fit_curve,
    inspect_curve,
    voltage_at,
)
from fitting.records import FITTED_METHODS, VERDICT_METHODS
from fitting.simulate import TRACERS
from fitting.solving.batches import prepare
from fitting.solving.unscreened import fit_unscreened
from tests.fitting import exact
from tests.fitting.exact import SHEET
from validation import preparation, published


def fit(curve, sheet=SHEET, **settings):
    return fit_unscreened([curve], sheet, FitSettings(**settings))[0]


def test_the_published_check_values_come_out():
    for check in published.checks():
        digits = 1e-3 if check.case.startswith("NP190GK") else 5e-5
        assert check.found == pytest.approx(check.expected, rel=digits), check


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("method", ["kalliojarvi", "five-parameter"])
def test_an_exact_curve_gives_back_its_model_and_conditions(method, objective):
    photocurrent, rs, shunt, warming = 7.9, 0.7, 0.002, 32
    a, isc = 1.1 * 60 * k / e * (298.15 + warming), SHEET.isc + SHEET.alpha_isc * warming
    voc = SHEET.voc + SHEET.beta_voc * warming + a * math.log(photocurrent / isc)
    diode = Diode(photocurrent, (photocurrent - voc * shunt) / math.expm1(voc / a), a, rs, shunt)
    suns = photocurrent / (1 + rs * shunt) / isc
    result = fit(exact.curve(diode), method=method, objective=objective, raw=True)
    assert astuple(result.diode) == pytest.approx(astuple(diode), rel=1e-6)
    assert (result.irradiance, result.temperature, result.ideality) == pytest.approx((1000 * suns, 57, 1.1))
    assert result.photocurrent_stc == pytest.approx(photocurrent / suns - SHEET.alpha_isc * warming)
    assert result.shunt_conductance_stc == pytest.approx(shunt / suns)
    assert max(result.rmse, result.area_error) < 1e-7


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_objective_reaches_the_minimum_that_scipy_finds(objective):
    curve, settings = exact.curve(noise=3e-4), FitSettings("five-parameter", objective, raw=True)
    peak = prepare([curve], settings).landmarks[0]
    left = curve.voltage <= peak["peak_v"] + 1e-9
    in_current = {"i": left | True, "v": left & False, "iv": left, "vi": ~left}[objective]
    weight = np.where(left, left.sum(), (~left).sum()) ** -0.5 if len(objective) == 2 else 1

    def errors(x):
        diode = Diode(x[0], math.exp(x[1]), *x[2:])
        amperes = (current_at(diode, curve.voltage) - curve.current) / peak["peak_i"]
        volts = (voltage_at(diode, curve.current) - curve.voltage) / peak["peak_v"]
        return weight * np.where(in_current, amperes, volts)

    true = exact.model()
    start = [true.photocurrent, math.log(true.saturation_current), true.a, true.rs, true.shunt_conductance]
    best = least_squares(errors, start, x_scale="jac", method="lm", ftol=1e-13, xtol=1e-13)
    assert fit_unscreened([curve], None, settings)[0].rs == pytest.approx(best.x[3], abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_identifies_the_conditions(method):
    result = fit(exact.curve(), method=method)
    assert result.irradiance == pytest.approx(900, rel=0.005)
    assert result.temperature == pytest.approx(48, abs=3)
    assert min(result.rs_error, result.photocurrent_error, result.temperature_error) > 0


@pytest.mark.parametrize("method", VERDICT_METHODS)
def test_every_method_fit_for_verdicts_follows_a_rise_in_rs(method):
    new, aged = (fit(exact.curve(exact.model(added_rs=ohms), 200), method=method) for ohms in (0, 0.22))
    assert aged.rs - new.rs == pytest.approx(0.22, rel=0.05)


def test_spr_neglects_rs_below_a_ratio_of_one():
    result = fit(exact.curve(published.isofoton(0.336), 400), None, method="spr")
    assert (result.rs, result.diode.rsh) == (0, pytest.approx(200.39, rel=0.03))


@pytest.mark.parametrize(
    "diode",
    [
        Diode(18.4, 2e-11, 1.65, 0.12, 1 / 900),
        Diode(2.6, 3e-9, 10.5, 5.5, 1 / 4000),
        Diode(0.035, 1e-12, 0.028, 0.6, 1e-4),
    ],
    ids=["18 A module", "215 V thin film", "small cell"],
)
def test_any_size_of_device_fits_without_a_datasheet(diode):
    result = fit_curve(exact.curve(diode), None)
    assert result.accepted
    assert (result.rs, result.a) == pytest.approx((diode.rs, diode.a), rel=5e-3)
    assert (result.irradiance, result.temperature, result.ideality) == (None, None, None)


def test_without_a_datasheet_the_conditions_are_the_sensors():
    result = fit_curve(exact.curve(irradiance=880, temperature=45), None, FitSettings(window="power:20"))
    assert (result.irradiance, result.temperature) == (880, 45)
    assert fit(exact.curve(irradiance=-1.2, temperature=math.nan), None).irradiance is None


@pytest.mark.parametrize("method", ["five-parameter", "phang", "toledo", "lambert-w", "spr"])
def test_whole_sweep_methods_refuse_a_partial_sweep(method):
    result = fit(exact.curve(span=(0.5, 0.93)), method=method)
    assert (result.status, result.refusal, result.rs) == (Status.BAD_INPUT, Refusal.COVERAGE, None)
    assert result.pmp is not None


@pytest.mark.parametrize("method", [*FITTED_METHODS, "phang", "toledo"])
def test_a_negative_resistance_is_a_status_and_not_a_result(method):
    curve = exact.curve()
    result = fit(replace(curve, voltage=curve.voltage + 0.42 * curve.current), method=method)
    assert result.status == (Status.AT_BOUND if method in FITTED_METHODS else Status.UNPHYSICAL)
    assert (result.rs, result.accepted) == (None, False)


def test_no_shunt_at_all_is_an_ordinary_result():
    curve = exact.curve(replace(exact.model(), shunt_conductance=0))
    result = fit(replace(curve, current=curve.current + 2e-4 * curve.voltage))
    assert (result.status, result.diode.rsh) == (Status.OK, math.inf)


def test_a_string_taken_for_a_module_has_no_result():
    curve = exact.curve()
    assert fit(replace(curve, voltage=10 * curve.voltage)).status == Status.AT_BOUND


@pytest.mark.parametrize("added_rs", [0.69, 2, 5])
def test_a_severely_aged_module_in_a_narrow_window_is_right_or_says_why_not(added_rs):
    diode = exact.model(added_rs=added_rs)
    curves = [exact.curve(diode, 200, noise=5e-4, seed=seed) for seed in range(20)]
    results = fit_unscreened(curves, SHEET, FitSettings(window="power:10"))
    for result in results:
        assert result.reason if result.rs is None else result.rs == pytest.approx(diode.rs, rel=0.1)
    assert added_rs > 2 or all(result.rs for result in results)


@pytest.mark.parametrize(
    "settings", [{}, {"window": "power:20"}, {"method": "five-parameter"}, {"objective": "iv"}]
)
def test_the_standard_error_matches_the_scatter(settings):
    found = preparation.trial(TRACERS["field"], FitSettings(**settings))
    assert np.median(found.standard_errors) == pytest.approx(found.errors.std(), rel=0.25)


def test_rmse_and_area_error_are_those_of_the_residuals():
    seen = inspect_curve(exact.curve(noise=2e-3), SHEET, FitSettings(raw=True))
    fine = np.linspace(0, seen.voltage[-1], 50_000)
    between = np.trapezoid(np.abs(np.interp(fine, seen.voltage, seen.residuals)), fine)
    assert seen.result.rmse == pytest.approx(np.sqrt(np.mean(seen.residuals**2)))
    assert seen.result.area_error == pytest.approx(
        between / np.trapezoid(seen.current, seen.voltage), rel=1e-3
    )


def test_lists_and_other_number_types_are_taken():
    curve = exact.curve()
    for convert in (list, np.float32, lambda values: np.repeat(values, 2)[::2]):
        result = fit_curve(Curve(convert(curve.voltage), convert(curve.current)), SHEET)
        assert result.rs == pytest.approx(exact.model().rs, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "newton"}, "kalliojarvi, lappalainen"),
        ({"objective": "p"}, "i, v, iv, vi"),
        *[
            ({"window": w}, "power:X")
            for w in ("50", "power:0", "power:101", "current:5", "power:1,2,3", None)
        ],
        ({"method": "phang", "window": "power:50"}, "whole sweep"),
        ({"min_irradiance": math.nan}, "0 W/m² or more"),
    ],
)
def test_unknown_settings_are_refused_with_the_choices(settings, cause):
    with pytest.raises(ValueError, match=cause):
        FitSettings(**settings)
