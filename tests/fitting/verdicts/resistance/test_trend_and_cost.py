import numpy as np
import pytest

from fitting import fit_curve
from fitting.simulate import TRACERS, Faults, sweep
from fitting.verdicts import (
    State,
    cable_resistance,
    headline,
    sweeps_to_detect,
    translate_to_stc,
    yearly_cost,
)
from tests.fitting.verdicts.logger import (
    BASELINE,
    CALIBRATION,
    MODULE,
    RS,
    SHEET,
    WEEK,
    aged,
    date_of,
    logged,
    verdict,
)


def drifting(days, share_a_year, start=0):
    return [one for day in days for one in aged([day], share_a_year * max(day - start, 0) / 365.25)]


def true_power(faults, series=1):
    curve = sweep(
        MODULE, 1000, 25, np.random.default_rng(0), tracer=TRACERS["exact"], faults=faults, series=series
    )
    return (curve.voltage * curve.current).max()


def test_a_short_history_has_no_trend_and_a_quiet_year_is_steady():
    assert verdict(BASELINE + logged(WEEK)).trend is None
    trend = verdict(logged(range(0, 365, 2))).trend
    assert (trend.kind, trend.jump_day, trend.next_state) == ("steady", None, None)
    assert trend.ohm_per_year_low < 0 < trend.ohm_per_year_high


def test_a_drift_has_a_rate_and_a_day_for_the_next_threshold():
    result = verdict(drifting(range(0, 365, 2), 0.16))
    trend = result.trend
    assert (result.state, trend.kind, trend.next_state) == (State.WATCH, "drift", State.AGEING)
    assert trend.ohm_per_year_low < 0.16 * RS < trend.ohm_per_year_high < 0.19 * RS
    due = date_of(round(365.25 * result.thresholds_ohm[1] / (0.16 * RS)))
    assert abs((trend.next_state_day - due).days) < 45


def test_no_day_is_given_for_a_threshold_far_beyond_the_data():
    trend = verdict(drifting(range(200), 0.03)).trend
    assert trend.ohm_per_year > 0 and trend.next_state_day is None


def test_a_drift_that_began_lately_is_not_diluted_or_called_a_jump():
    trend = verdict(drifting(range(0, 1100, 4), 0.4, start=700)).trend
    assert trend.kind == "drift" and trend.ohm_per_year == pytest.approx(0.4 * RS, rel=0.1)
    assert trend.rate_from == date_of(732)


@pytest.mark.parametrize("every", [1, 7])
def test_a_jump_is_dated_and_what_follows_has_its_own_rate(every):
    trend = verdict(logged(range(0, 210, every)) + aged(range(210, 365, every), 0.2)).trend
    assert (trend.kind, trend.jump_day, trend.next_state) == ("jump", date_of(210), None)
    assert trend.jump_ohm == pytest.approx(0.2 * RS, rel=0.15)
    assert trend.ohm_per_year_low < 0 < trend.ohm_per_year_high


def test_a_rise_that_went_away_is_no_jump():
    days = logged(range(100)) + aged(range(100, 110), 0.3) + logged(range(110, 200))
    assert verdict(days).trend.kind == "steady"


def test_yearly_visits_cannot_date_a_jump():
    trend = verdict(logged([0, 365]) + aged([730, 1095], 0.5)).trend
    assert trend.jump_day is None and trend.ohm_per_year > 0


def test_the_loss_is_that_of_the_simulated_module_split_by_parameter():
    faults = {"series_resistance": {"added_rs": 0.15}, "shunt": {"shunt_resistance": 80}}
    both = Faults(**faults["series_resistance"], **faults["shunt"])
    result = verdict(BASELINE + logged(WEEK, faults=both))
    full = true_power(Faults())
    assert result.loss.watts == pytest.approx(full - true_power(both), rel=0.05)
    assert result.loss.percent == pytest.approx(100 * result.loss.watts / full, rel=0.02)
    expected = {name: full - true_power(Faults(**fault)) for name, fault in faults.items()}
    assert result.loss.by_parameter == pytest.approx(expected, rel=0.05)
    assert yearly_cost(result.loss, 20, 1500, 0.1) == pytest.approx(
        (30 * result.loss.watts, 3 * result.loss.watts)
    )
    assert yearly_cost(result.loss, 20, 1500, None)[1] is None


def test_indicators_follow_a_rise_in_rs():
    result = verdict(BASELINE + logged(WEEK, faults=Faults(added_rs=0.2)))
    values = {name: (now, before) for name, now, before in result.indicators}
    assert values["Fill factor / datasheet's"][1] == pytest.approx(1, abs=0.01)
    assert values["ΔVmp / Imp (Ω)"] == pytest.approx((0.17, 0), abs=0.03)
    assert values["Fill factor"][0] < values["Fill factor"][1]
    assert values["Series-to-parallel ratio"][0] > values["Series-to-parallel ratio"][1]
    assert f"{result.delta_rs:.3f} Ω" in headline(result) and f"+{result.delta_rs_low:.3f}" in headline(
        result
    )


def test_a_string_translated_to_stc_has_the_power_it_has_there():
    curve = sweep(MODULE, 820, 55, np.random.default_rng(0), series=10, parallel=2)
    voltage, current = translate_to_stc(curve, fit_curve(curve, SHEET, calibration=CALIBRATION), SHEET)
    assert (voltage * current).max() == pytest.approx(2 * true_power(Faults(), 10), rel=0.01)
    assert current[0] == pytest.approx(2 * SHEET.isc, rel=0.01)
    assert translate_to_stc(curve, fit_curve(curve, None), SHEET) is None


def test_a_cable_counts_out_and_back():
    assert cable_resistance(58, 4) == pytest.approx(0.5)
    for length, section in ((-1, 4), (10, 0), (float("nan"), 4)):
        with pytest.raises(ValueError, match="cable needs"):
            cable_resistance(length, section)


def test_a_plan_detects_its_rise_about_19_times_in_20():
    rise, sweep_error, day_error = 0.02, 0.02, 0.005
    plan = sweeps_to_detect(rise, sweep_error, day_error, sweeps_per_day=4)
    assert plan.sweeps == 4 * plan.days
    rng = np.random.default_rng(0)
    spells = rng.normal(0, day_error * 0.15**0.5, (2, 4000, 1))
    days = rng.normal(0, np.hypot(day_error * 0.85**0.5, sweep_error / 2), (2, 4000, plan.days))
    errors = np.subtract(*(spells + days).mean(axis=2))
    assert 0.94 < np.mean(rise + errors > 1.96 * errors.std()) < 0.975


def test_no_plan_can_beat_the_error_that_lasts():
    assert sweeps_to_detect(0.005, 0.001, 0.005, sweeps_per_day=1000) is None
    assert sweeps_to_detect(0.1, 0.005, 0.003, threshold=0.1) is None
    assert sweeps_to_detect(0.1, 0.005, 0.003).days == 1
    with pytest.raises(ValueError, match="above zero"):
        sweeps_to_detect(0, 0.01, 0.01)
