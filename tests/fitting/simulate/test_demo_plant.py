from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

from fitting import Refusal, calibrate, fit_curves
from fitting.simulate.demo import DEMO_DATASHEET, Story, demo_modules

pytestmark = pytest.mark.slow

LAST_DAY = date(2026, 1, 15)


@pytest.fixture(scope="module")
def plant():
    return list(demo_modules(LAST_DAY))


def fits(module):
    curves = [curve for _, curve in module.sweeps]
    return fit_curves(curves, DEMO_DATASHEET, calibration=calibrate(curves[:56], DEMO_DATASHEET))


def test_sixty_modules_share_two_years_of_sweep_times(plant):
    times = [time for time, _ in plant[0].sweeps]
    assert len({module.name for module in plant}) == 60
    assert all([time for time, _ in module.sweeps] == times for module in plant)
    assert times == sorted(set(times))
    assert (times[0].date(), times[-1].date()) == (LAST_DAY - timedelta(days=729), LAST_DAY)
    assert 19_000 < 60 * len(times) < 21_000
    assert {module.story for module in plant} == set(Story)


@pytest.mark.parametrize(
    ("story", "lowest", "highest"),
    [
        (Story.HEALTHY, 0.95, 1.05),
        (Story.MORNING_SHADE, 0.95, 1.05),
        (Story.SHUNTED, 0.95, 1.05),
        (Story.SLOW_TO_WATCH, 1.14, 1.25),
        (Story.SLOW_TO_AGEING, 1.3, 1.75),
        (Story.SUDDEN_FAILURE, 2.0, 3.0),
    ],
)
def test_the_fitted_rs_tells_each_story(plant, story, lowest, highest):
    for module in [module for module in plant if module.story is story][:4]:
        results = fits(module)
        first, last = ([fit.rs for fit in part if fit.accepted] for part in (results[:56], results[-28:]))
        assert min(len(first), len(last)) >= 12
        assert lowest < np.median(last) / np.median(first) < highest


@pytest.mark.parametrize(
    ("story", "refusal"), [(Story.ALWAYS_SHADED, Refusal.STEP), (Story.LOST_SUBSTRING, Refusal.LOW_VOLTAGE)]
)
def test_lasting_faults_are_refused_for_their_cause(plant, story, refusal):
    module = next(module for module in plant if module.story is story)
    lately = Counter(fit.refusal for fit in fits(module)[-84:])
    assert set(lately) <= {refusal, Refusal.LOW_LIGHT}
    assert lately[refusal] > 50
