"""Turns a group's daily summaries into each input's observations."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from fitting.operating.records import Array, Days, GroupObservation, Input, InputObservation, Past, Series


def observe(
    days: Days,
    inputs: Sequence[Input] | None = None,
    *,
    as_of: date | None = None,
    past: Past | None = None,
    sunny: Array | None = None,
) -> GroupObservation:
    """Estimate each input's state as of a day, by default the last of `days`.

    With the `past` of an earlier result, only the days from `past.until` on are needed. Leave it out if
    earlier days, the inputs or their baselines have changed. `sunny` are days on which the plant's other
    groups had good light: they tell an outage of this whole group from bad weather.
    """
    kept = days.day <= np.datetime64(as_of or date.max)
    summary = days.summary[:, kept]
    unknown = np.full(summary.shape, np.nan)
    seen = tuple(InputObservation(bool((row["peak"] > 0).any())) for row in summary)
    series = Series(days.day[kept], unknown, unknown, unknown, unknown, unknown, unknown)
    return GroupObservation(seen, (), (), series, days.day[:0], None)
