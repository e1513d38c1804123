"""Inserts many rows without building a model instance for each, which costs more than fitting a sweep."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from django.db import connection, models


def insert(
    model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]], on_conflict: str
) -> None:
    """`rows` hold database values: pass times through `stamp`. `on_conflict` is SQL, never user input."""
    quote = connection.ops.quote_name
    names, marks = ", ".join(map(quote, columns)), ", ".join(["%s"] * len(columns))
    sql = f"INSERT INTO {quote(model._meta.db_table)} ({names}) VALUES ({marks}) ON CONFLICT {on_conflict}"
    if rows := list(rows):
        with connection.cursor() as cursor:
            cursor.executemany(sql, rows)


def replacing(key: Sequence[str], columns: Sequence[str]) -> str:
    """The conflict clause that overwrites the row with the same key."""
    changes = ", ".join(f'"{name}" = EXCLUDED."{name}"' for name in columns if name not in key)
    return f"({', '.join(key)}) DO UPDATE SET {changes}"


def stamp(time: datetime | None) -> Any:
    return connection.ops.adapt_datetimefield_value(time)
