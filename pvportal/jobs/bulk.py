"""Inserts many rows without building a model instance for each, which costs more than fitting a sweep."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from django.db import connection, models, transaction

_WORTH_COPYING = 30


def insert(
    model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]], on_conflict: str
) -> None:
    """`rows` hold database values: pass times through `stamp`. `on_conflict` is SQL, never user input."""
    quote = connection.ops.quote_name
    table, names = model._meta.db_table, ", ".join(map(quote, columns))
    rows = list(rows)
    if connection.vendor == "postgresql" and len(rows) >= _WORTH_COPYING:
        _copy(table, names, rows, on_conflict)
    elif rows:
        marks = ", ".join(["%s"] * len(columns))
        with connection.cursor() as cursor:
            cursor.executemany(
                f"INSERT INTO {table} ({names}) VALUES ({marks}) ON CONFLICT {on_conflict}", rows
            )


@transaction.atomic(savepoint=False)
def _copy(table: str, names: str, rows: list[Sequence[Any]], on_conflict: str) -> None:
    """COPY is many times faster than INSERT but cannot settle conflicts, so it goes by a temporary table."""
    staged = f"staged_{table}"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.execute(
            f"CREATE TEMPORARY TABLE IF NOT EXISTS {staged} ON COMMIT DELETE ROWS "
            f"AS SELECT {names} FROM {table} WITH NO DATA"
        )
        with cursor.copy(f"COPY {staged} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        cursor.execute(
            f"WITH moved AS (DELETE FROM {staged} RETURNING *) "
            f"INSERT INTO {table} ({names}) SELECT * FROM moved ON CONFLICT {on_conflict}"
        )


def replacing(key: Sequence[str], columns: Sequence[str]) -> str:
    """The conflict clause that overwrites the row with the same key."""
    changes = ", ".join(f'"{name}" = EXCLUDED."{name}"' for name in columns if name not in key)
    return f"({', '.join(key)}) DO UPDATE SET {changes}"


def stamp(time: datetime | None) -> Any:
    return connection.ops.adapt_datetimefield_value(time)


def save(objects: Sequence[models.Model]) -> None:
    """Insert or overwrite whole rows by their primary key, in one statement."""
    if objects:
        model = type(objects[0])
        key = model._meta.pk.name
        others = [field.name for field in model._meta.concrete_fields if not field.primary_key]
        # In order of key, so that two transactions take their locks in the same order.
        ordered = sorted(objects, key=lambda each: each.pk)
        model._default_manager.bulk_create(
            ordered, update_conflicts=True, unique_fields=[key], update_fields=others
        )
