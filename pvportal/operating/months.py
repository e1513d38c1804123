"""Makes a group's daily summaries from its readings, and stores them a month to a row."""

from collections.abc import Sequence

import numpy as np
from django.db import transaction

from fitting.operating import SUMMARY, Days, summarise
from fitting.operating.summaries import SUMMARY_BYTES
from pvportal.jobs import bulk, lanes
from pvportal.operating import days, loading
from pvportal.operating.models import Month
from pvportal.plants.models import Module, Plant

_DAYS = 31
_SAVED_AT_ONCE = 12
_COLUMNS = ("module_id", "number", "readings", "energy", "summaries")


def load(module_ids: Sequence[int], first_month: int = 0, last_month: int = 2**20) -> Days:
    """Return the summaries of the stored months in this range."""
    stored = Month.objects.filter(module__in=module_ids, number__range=(first_month, last_month))
    rows = list(stored.values_list("module_id", "number", "summaries"))
    months = {number: n for n, number in enumerate(sorted({number for _, number, _ in rows}))}
    row_of = {each: row for row, each in enumerate(module_ids)}
    plain = np.zeros((len(module_ids), len(months), _DAYS * SUMMARY.itemsize), np.uint8)
    for module_id, number, packed in rows:
        plain[row_of[module_id], months[number]] = np.frombuffer(packed, np.uint8)
    month = np.array(list(months), "M8[M]")[:, None]
    day = month.astype("M8[D]") + np.arange(_DAYS)
    real = day.astype("M8[M]") == month
    return Days(day[real], plain.view(SUMMARY_BYTES)[:, real].view(SUMMARY))


def summarise_again(plant: Plant, module_ids: Sequence[int], first: int, last: int) -> None:
    """Bring the summaries of these days up to date."""
    numbers = range(days.month_of(first), days.month_of(last) + 1)
    for offset in range(0, len(numbers), _SAVED_AT_ONCE):
        some = numbers[offset : offset + _SAVED_AT_ONCE]
        _save(module_ids, {month: _summarised(plant, module_ids, month, first, last) for month in some})


def _summarised(plant: Plant, module_ids: Sequence[int], month: int, first: int, last: int) -> np.ndarray:
    """Return a month's summaries, of which those from `first` to `last` are made again."""
    lanes.checkpoint()
    start, end = days.first_of(month), days.first_of(month + 1) - 1
    since, until = max(first, start), min(last, end)
    summary = np.zeros((len(module_ids), _DAYS), SUMMARY)
    if (since, until) != (start, end):
        before = load(module_ids, month, month).summary
        summary[:, : before.shape[1]] = before
        summary[:, since - start : until + 1 - start] = np.zeros((), SUMMARY)
    if loaded := loading.load(plant, module_ids, since, until):
        readings, counts = loaded
        made, fresh = summarise(readings), summary[:, since - start : until + 1 - start]
        fresh.view(SUMMARY_BYTES)[:, made.day.astype(np.int64) - since] = made.summary.view(SUMMARY_BYTES)
        # Some were moved onto their siblings' times, or lack a voltage.
        fresh["readings"] = np.where(fresh["readings"] > 0, counts, 0)
    return summary


@transaction.atomic
def _save(module_ids: Sequence[int], by_month: dict[int, np.ndarray]) -> None:
    Month.objects.filter(module__in=module_ids, number__in=by_month).delete()
    present = set(Module.objects.filter(id__in=module_ids).values_list("id", flat=True))
    rows = []
    for month, summary in by_month.items():
        totals = summary["readings"].sum(1).tolist(), summary["energy"].sum(1, dtype=float).tolist()
        rows += [
            (module_id, month, count, energy, own.tobytes())
            for module_id, count, energy, own in zip(module_ids, *totals, summary, strict=True)
            if count and module_id in present
        ]
    bulk.insert(Month, _COLUMNS, rows, "DO NOTHING")
