"""What passes for a higher Rs on coarse or partial sweeps, and the words that go with a doubtful verdict."""

import re

import pytest

from fitting.simulate import Faults, Shade, Tracer
from fitting.verdicts import State, compare_siblings, headline, next_step
from fitting.verdicts.wording.caveats import COVERAGE_CHANGED, HIDDEN_SHADE, PARTIAL_STRING
from tests.fitting.verdicts.logger import (
    BASELINE,
    FORTNIGHT,
    RS,
    WEEK,
    aged,
    holds,
    logged,
    names,
    verdict,
    width,
)

COARSE_STRING = {"series": 12, "tracer": Tracer(points=30, current_noise=0.003, voltage_noise=0.0015)}
PARTIAL = Tracer(power_window=0.2)


@pytest.fixture(scope="module")
def coarse_baseline():
    return logged(FORTNIGHT, **COARSE_STRING)


@pytest.mark.parametrize("depth", [0.5, 0.7, 0.85])
def test_shade_that_hides_in_a_coarse_sweep_of_a_string_raises_no_state(coarse_baseline, depth):
    result = verdict(coarse_baseline + logged(WEEK, faults=Faults(shade=(Shade(depth),)), **COARSE_STRING))
    assert result.delta_rs > 0.2 * RS
    assert result.state is State.OK and HIDDEN_SHADE in result.caveats


def test_a_real_rise_on_that_tracer_is_still_flagged(coarse_baseline):
    result = verdict(coarse_baseline + aged(WEEK, 0.35, **COARSE_STRING))
    assert names(result) == ["series_resistance"] and HIDDEN_SHADE not in result.caveats


def test_hidden_shade_excuses_no_more_than_one_substring_can_add(coarse_baseline):
    both = Faults(added_rs=RS, shade=(Shade(0.85),))
    result = verdict(coarse_baseline + logged(WEEK, faults=both, **COARSE_STRING))
    assert result.state in (State.AGEING, State.SEVERE)


@pytest.mark.parametrize("to_partial", [True, False])
def test_a_change_between_whole_and_partial_sweeps_is_allowed_for_and_named(to_partial):
    before, after = ({}, {"tracer": PARTIAL})[:: 1 if to_partial else -1]
    result = verdict(logged(FORTNIGHT, **before) + logged(WEEK, **after))
    assert holds(result, 0) and width(result) > 0.2 * RS and COVERAGE_CHANGED in result.caveats


def test_a_rise_on_partial_sweeps_of_a_string_asks_for_a_whole_one():
    options = {"tracer": PARTIAL, "series": 12}
    result = verdict(logged(FORTNIGHT, **options) + aged(WEEK, 0.4, **options))
    assert PARTIAL_STRING in result.caveats and COVERAGE_CHANGED not in result.caveats


def test_a_proven_rise_under_the_threshold_is_not_called_no_sign():
    assert headline(verdict(BASELINE + aged(WEEK, 0.07))).startswith("Risen, but under the threshold")


def test_a_voltage_a_little_below_the_siblings_asks_for_another_sweep():
    own = [verdict(logged([0], hours=(12,), warmth=45 + 10 * (n == 4), seed=n)) for n in range(5)]
    *others, suspect = compare_siblings(own)
    assert (suspect.findings, suspect.result) == ((), "unsure") and "Voc is a little low" in headline(suspect)
    assert {other.result for other in others} == {"pass"}


def test_dates_are_written_as_the_portal_writes_them():
    shaded = verdict(BASELINE + logged(range(30, 40), faults=Faults(shade=(Shade(0.5),))))
    dull = verdict(BASELINE + logged(range(20, 23)) + logged(range(30, 40), light=500))
    texts = (headline(dull), shaded.caveats[0], next_step(verdict(BASELINE)))
    assert all(re.search(r"\b\d\d? (Jan|Feb) 2024", text) for text in texts)
