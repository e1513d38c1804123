"""Says when a baseline is itself worse than the nameplate or than the module was before."""

from collections.abc import Iterator

from fitting.verdicts.power.level import change_between
from fitting.verdicts.power.series import PowerSeries
from fitting.verdicts.power.verdict import level_between
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import Baseline
from fitting.verdicts.wording.caveats import poor_baseline

# One period against another, perhaps with another tracer.
_PERIOD_ERROR = 0.03


def baseline_doubts(
    series: PowerSeries, baseline: Baseline, power: Power, limit: float, earlier: Power | None
) -> Iterator[str]:
    """`limit` is the smallest loss worth a word, and `earlier` the power in the period before."""
    first, last = baseline.start.toordinal(), baseline.end.toordinal()
    level = level_between(series, first, last)
    if level is None:
        return
    loss = level.loss
    # Until there are later days, the baseline's loss is the present one, which has its own figure.
    if power.change and power.has_nameplate and loss.low is not None and loss.low - power.allowed >= limit:
        yield poor_baseline(loss.value, "its nameplate")
    past = level_between(series, int(series.day[0]), first - 1) if series.day[0] < first else None
    change = past and change_between(past, level, series.plate.gamma_error)
    if change and change.high is not None and -change.high >= limit / 2:
        yield poor_baseline(-change.value, "its earlier sweeps")
    elif earlier and earlier.baseline and earlier.has_nameplate and power.has_nameplate:
        fall = 1 - (1 - loss.value) / earlier.baseline
        if fall - _PERIOD_ERROR - power.allowed >= limit / 2:
            yield poor_baseline(fall, "its previous baseline")
