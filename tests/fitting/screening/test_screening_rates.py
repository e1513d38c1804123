import pytest

from validation.screening_trials import INSTRUMENTS, SHADED, SOUND, run

pytestmark = pytest.mark.slow

MODULE, SHORT_STRING, LONG_STRING = SHADED[2:]


def refused_share(trials):
    return sum(not trial.result.accepted for trial in trials) / len(trials)


@pytest.mark.parametrize("tracer", INSTRUMENTS)
def test_healthy_aged_shunted_and_mismatched_modules_count(tracer):
    sweeps = 24 if tracer == "capacitor" else 120
    trials = [trial for case in SOUND for trial in run(case, INSTRUMENTS[tracer], sweeps, seed=11)]
    assert refused_share(trials) < 0.02


@pytest.mark.parametrize(
    ("case", "tracer"),
    [
        *[(MODULE, name) for name in INSTRUMENTS if name != "partial"],
        *[(SHORT_STRING, name) for name in ("laboratory", "field", "logger", "spiky")],
        *[(LONG_STRING, name) for name in ("laboratory", "field")],
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_shade_that_inflates_rs_does_not_count(case, tracer):
    inflated = [trial for trial in run(case, INSTRUMENTS[tracer], 240, seed=12) if trial.shift > 0.1]
    assert len(inflated) > 100
    assert refused_share(inflated) > 0.95
