from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from fitting.impedance import Arc, Circuit, analyse
from fitting.impedance.history import Observation, assess_spectra
from fitting.impedance.simulate import FREQUENCIES, simulate_spectrum
from fitting.simulate import EXAMPLE_DATASHEET
from fitting.verdicts.records import Rules, State, Thresholds, ThresholdUnit
from validation.impedance import flagged, years

START = date(2026, 4, 1)


def days(numbers, rise=0.0, light=None, temperature=40.0, arcs=1):
    lights = [light or 400 + 97 * (number % 7) for number in numbers]
    return [
        Observation(START + timedelta(number), (0.09 + 40.8 / g) * (1 + rise), g, temperature, arcs)
        for number, g in zip(numbers, lights, strict=True)
    ]


BASELINE, LATER = days(range(14)), range(20, 27)


def test_the_baseline_follows_the_light_so_a_dim_week_is_no_ageing():
    found = assess_spectra(BASELINE + days(LATER, light=400), Rules())
    assert (found.baseline.c, found.baseline.d) == pytest.approx((0.09, 40.8))
    assert (found.state, found.change.ohm) == (State.OK, pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize(
    ("rise", "state"), [(0.11, "ok"), (0.2, "watch"), (0.4, "ageing"), (1, "severe"), (-0.3, "ok")]
)
def test_a_state_needs_the_whole_interval_past_its_threshold(rise, state):
    assert assess_spectra(BASELINE + days(LATER, rise), Rules()).state == state


def test_a_state_is_left_only_when_the_estimate_is_back():
    raised = BASELINE + days(LATER, 0.2)
    assert assess_spectra(raised + days(range(30, 40), 0.11), Rules()).state == State.WATCH
    assert assess_spectra(raised + days(range(30, 40), 0.05), Rules()).state == State.OK


def test_too_few_spectra_or_other_light_give_no_verdict():
    assert assess_spectra(BASELINE[:4], Rules()).baseline is None
    for later in (days([20, 21], 1), days(LATER, 1, light=250), days(LATER, 1, arcs=2)):
        assert assess_spectra(BASELINE + later, Rules()).state == State.LEARNING


def test_a_winter_baseline_serves_in_brighter_light():
    assert assess_spectra(BASELINE + days(LATER, light=1200), Rules()).state == State.OK
    assert assess_spectra(BASELINE + days(LATER, 0.5, light=1200), Rules()).state == State.AGEING


def test_one_bad_contact_raises_nothing():
    assert assess_spectra(BASELINE + days(LATER) + days([27], 3), Rules()).state == State.OK
    assert assess_spectra(BASELINE + days([50, 80]) + days([110], 3), Rules()).state == State.OK


def test_a_faint_second_arc_is_not_ageing():
    rng, faint = np.random.default_rng(0), Circuit(4e-6, 0.3, (Arc(3.5, 2e-4, 0.96), Arc(0.09, 5e-6)))
    history = [replace(each, r0=0.3) for each in BASELINE]
    for each in days(LATER):
        found = analyse(FREQUENCIES, simulate_spectrum(faint, rng))
        history.append(replace(each, r0=found.fit.circuit.r0, arcs=found.arcs, doubt=found.r0_doubt))
    judgement = assess_spectra(history, Rules())
    assert (judgement.state, judgement.change.percent) == (State.OK, pytest.approx(20, abs=3))


def test_heat_is_not_ageing():
    assert assess_spectra(BASELINE + days(LATER, 0.16, temperature=75), Rules()).state == State.OK
    assert not any(flagged(years(seed, thermometer=seed % 2)[:120]) for seed in range(100, 110))


def test_a_yearly_visit_is_enough():
    visits = [replace(each, day=START) for each in days(range(6))]
    visits += [replace(each, day=START + timedelta(365)) for each in days(range(4), 0.6)]
    assert assess_spectra(visits, Rules()).state == State.AGEING


def test_the_operator_s_baseline_and_thresholds_hold():
    history = BASELINE + days(LATER, 0.4) + days(range(30, 37), 0.4)
    chosen = Rules(baseline_start=START + timedelta(20), baseline_end=START + timedelta(26))
    assert assess_spectra(history, chosen).state == State.OK
    assert (
        assess_spectra(history, Rules(Thresholds(0.01, 0.02, 0.03, ThresholdUnit.OHM))).state == State.SEVERE
    )
    power = Rules(Thresholds(1, 2, 3, ThresholdUnit.POWER))
    assert assess_spectra(history, power, EXAMPLE_DATASHEET).state == State.WATCH


def test_a_second_arc_must_last():
    assert assess_spectra(BASELINE, Rules()).mismatch is None
    assert not assess_spectra(BASELINE + days([14] * 9, arcs=2), Rules()).mismatch.lasting
    lasting = assess_spectra(BASELINE + days(LATER, arcs=2), Rules()).mismatch
    assert (lasting.lasting, lasting.from_the_start) == (True, False)
    assert assess_spectra(BASELINE + days(LATER, arcs=2) + days(range(27, 35)), Rules()).mismatch is None
