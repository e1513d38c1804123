"""Chooses which of very many fits to draw, without hiding one that stands out."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from django.db import connection
from django.db.models import Expression, F, FloatField, Func, QuerySet
from numpy.typing import NDArray

from fitting.records import Array
from pvportal.sweeps.models import Fit

MOST_POINTS = 2400
# In median distances: about four standard deviations of plain noise.
_OUTLIER = 6


class _Days(Func):
    """A time as a number of days, which is far quicker to fetch than a datetime."""

    output_field = FloatField()
    template = "julianday(%(expressions)s)"

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        return self.as_sql(compiler, connection, template="date_part('epoch', %(expressions)s) / 86400")


def thin(x: Array, columns: Sequence[Array], most: int = MOST_POINTS) -> NDArray[np.intp]:
    """The places of at most `most` points, in order.

    Half are spread evenly, to show the bulk. A quarter are each column's lowest and highest in every narrow
    strip of `x`. The rest are those furthest from their strip's median, because outliers come in bursts.
    """
    if len(x) <= most:
        return np.arange(len(x))
    strips, furthest = most // (8 * len(columns)), most // (4 * len(columns))
    strip = np.minimum((x - x.min()) / (np.ptp(x) or 1) * strips, strips - 1).astype(np.intp)
    order = np.argsort(strip, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(strip[order])) + 1)
    kept = [np.linspace(0, len(x) - 1, most // 2).astype(np.intp)]
    for values in columns:
        distance = np.zeros(len(x))
        for group in groups:
            if (known := group[np.isfinite(values[group])]).size:
                own = values[known]
                kept.append(known[[own.argmin(), own.argmax()]])
                distance[known] = np.abs(own - np.median(own))
        far = np.argpartition(distance, -furthest)[-furthest:]
        kept.append(far[distance[far] > _OUTLIER * np.median(distance)])
    return np.unique(np.concatenate(kept))


def choose(
    fits: QuerySet[Fit], values: Sequence[Expression | F], dated: bool, most: int = MOST_POINTS
) -> tuple[list[int], int]:
    """The ids of the fits to draw, and how many there are in all."""
    columns = fits.values_list("sweep_id", _Days("time") if dated else F("sweep_id") + 0, *values)
    chunks = [np.empty(0)]
    # Past the ORM, whose work on each row would take longer than the query.
    with connection.cursor() as cursor:
        cursor.execute(*columns.query.sql_with_params())
        while rows := cursor.fetchmany(5000):
            chunks.append(np.fromiter(chain.from_iterable(rows), np.float64))
    ids, x, *measured = np.concatenate(chunks).reshape(-1, len(values) + 2).T
    return ids[thin(x, measured, most)].astype(np.int64).tolist(), len(ids)
