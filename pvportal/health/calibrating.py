"""Calibrates the periods of one plant, each on the sweeps of its own baseline."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from django.db.models import Q

import fitting
from fitting.records import Datasheet
from pvportal.health import codec
from pvportal.health.models import Period
from pvportal.health.periods import chosen_baseline
from pvportal.jobs import lanes
from pvportal.sweeps import loading
from pvportal.sweeps.loading import BATCH, Listing, Loaded, Span

_MOST_SWEEPS = 600

_Window = tuple[datetime, datetime]


def calibrate(changed_from: Mapping[Period, datetime | None]) -> bool:
    """Set each period's own calibration, unless only sweeps after its baseline have changed.

    Returns whether any calibration is now another.
    """
    # Where no sweep has counted so far, the first that does is among the changed ones.
    search_from = {
        period: None if period.calibrated_until else start
        for period, start in changed_from.items()
        if not (start and period.calibrated_until and start >= period.calibrated_until)
    }
    windows = _baseline_windows(search_from)
    samples = {
        period: ids[:: len(ids) // _MOST_SWEEPS + 1].tolist() for period, ids in _usable(windows).items()
    }
    texts: dict[Period, str] = {}
    for datasheet, loaded in _in_batches(samples):
        # Imported here, so that the web process need not load numba.
        from fitting.calibration.specimen import calibrate_each, full_sun

        curves = [[sweep.curve for sweep in sweeps] for sweeps in loaded.values()]
        found = calibrate_each(curves, datasheet) if datasheet else map(full_sun, curves)
        texts.update(zip(loaded, map(codec.dump, found), strict=True))
    before = [period.own_calibration for period in search_from]
    for period in search_from:
        period.own_calibration = texts.get(period, codec.dump(None))
        period.calibrated_until = windows[period][1] if period in windows else None
    return before != [period.own_calibration for period in search_from]


def _usable(bounds: Mapping[Period, tuple[datetime | None, datetime | None]]) -> dict[Period, Listing]:
    spans = [Span(period.module, *period.clip(*ends)) for period, ends in bounds.items()]
    listed = loading.listed_in(spans, Q(exclusion=""))
    return {period: rows[:, 0] for period, rows in zip(bounds, listed, strict=True)}


def _in_batches(
    ids: Mapping[Period, Sequence[int]],
) -> Iterator[tuple[Datasheet | None, dict[Period, list[Loaded]]]]:
    """The sweeps, loaded for as many periods of one type at a time as fill a batch."""
    batches: dict[int | None, list[list[Period]]] = defaultdict(lambda: [[]])
    filled: dict[int | None, int] = defaultdict(int)
    for period, own in ids.items():
        kind = period.module_type_id
        if filled[kind] >= BATCH:
            batches[kind].append([])
            filled[kind] = 0
        batches[kind][-1].append(period)
        filled[kind] += len(own)
    for batch in (batch for own in batches.values() for batch in own):
        lanes.checkpoint()
        loaded = loading.load_each({at: period.module for period in batch for at in ids[period]})
        yield (
            batch[0].datasheet,
            {period: [loaded[at] for at in ids[period] if at in loaded] for period in batch},
        )


def _baseline_windows(search_from: Mapping[Period, datetime | None]) -> dict[Period, _Window]:
    """Return each period's baseline window. Without a usable sweep, only a chosen one counts."""
    days = {period: chosen for period in search_from if (chosen := chosen_baseline(period))}
    unchosen = {period: start for period, start in search_from.items() if period not in days}
    for period, time in _first_usable_times(unchosen).items():
        plant = period.module.plant
        first = time.astimezone(plant.zone).date()
        days[period] = first, first + timedelta(days=plant.baseline_days - 1)
    return {
        period: (period.module.plant.midnight(first), period.module.plant.midnight(last + timedelta(days=1)))
        for period, (first, last) in days.items()
    }


def _first_usable_times(search_from: Mapping[Period, datetime | None]) -> dict[Period, datetime]:
    """Find each period's first usable sweep. No calibration is used: it would depend on itself."""
    waiting = _usable({period: (start, None) for period, start in search_from.items()})
    found: dict[Period, datetime] = {}
    size = 2
    while waiting:
        for datasheet, loaded in _in_batches(
            {period: ids[:size].tolist() for period, ids in waiting.items()}
        ):
            sweeps = [(period, sweep) for period, own in loaded.items() for sweep in own]
            settings = next(iter(loaded)).module.plant.fit_settings
            results = fitting.fit_curves([sweep.curve for _, sweep in sweeps], datasheet, settings)
            for (period, sweep), result in zip(sweeps, results, strict=True):
                if result.accepted and sweep.time:
                    found.setdefault(period, sweep.time)
        waiting = {
            period: ids[size:] for period, ids in waiting.items() if len(ids) > size and period not in found
        }
        size = min(4 * size, BATCH)
    return found
