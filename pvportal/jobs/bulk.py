"""Handles many rows at once. Django's `bulk_create` spends longer on a row than a sweep takes to fit."""

import json
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import chain, groupby
from operator import attrgetter
from typing import Any, TypeAlias
from zlib import crc32

from django.db import connection, connections, models, transaction
from django.db.models.expressions import RawSQL

from pvportal.jobs import statistics

_LEAST_ROWS_FOR_COPY = 30
_OFFSET_LENGTH = len("+00:00")
# For these kinds of field, a plain conversion gives the database value faster than Django does.
_CONVERTERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("IntegerField", "BigIntegerField", "BigAutoField", "ForeignKey", "OneToOneField"), int),
    **dict.fromkeys(("CharField", "TextField"), str),
    "FloatField": float,
    "BooleanField": bool,
    "BinaryField": bytes,
    "JSONField": json.dumps,
}

_Field: TypeAlias = "models.Field[Any, Any]"


@transaction.atomic(savepoint=False)
def insert(
    model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]], on_conflict: str
) -> None:
    """Insert rows of database values (JSON as text, times from `stamper`). `on_conflict` is trusted SQL."""
    table, names, rows = model._meta.db_table, _quoted_names(columns), list(rows)
    if connection.vendor == "postgresql" and len(rows) >= _LEAST_ROWS_FOR_COPY:
        _copy(model, columns, rows, on_conflict)
        return
    # SQLite saves a copy of each page that a statement changes, so one statement takes many rows.
    size = max((connection.features.max_query_params or 0) // len(columns), 1)
    parts = (list(chain(*rows[start : start + size])) for start in range(0, len(rows), size))
    with connection.cursor() as cursor:
        for length, alike in groupby(parts, len):
            marks = ", ".join([f"({', '.join(['%s'] * len(columns))})"] * (length // len(columns)))
            cursor.executemany(
                f"INSERT INTO {table} ({names}) VALUES {marks} ON CONFLICT {on_conflict}", list(alike)
            )


def _copy(
    model: type[models.Model], columns: Sequence[str], rows: list[Sequence[Any]], on_conflict: str
) -> None:
    """Insert with COPY, which is much faster, through a temporary table, since it has no ON CONFLICT."""
    table, names = model._meta.db_table, _quoted_names(columns)
    staged = f"staged_{crc32(f'{table} {names}'.encode())}"
    documents = {field.column for field in model._meta.fields if isinstance(field, models.JSONField)}

    def cast_documents(kind: str) -> str:
        return ", ".join(f'"{name}"::{kind}' if name in documents else f'"{name}"' for name in columns)

    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.execute(
            f"CREATE TEMPORARY TABLE IF NOT EXISTS {staged} "
            f"AS SELECT {cast_documents('text')} FROM {table} WITH NO DATA"
        )
        cursor.execute(f"SELECT * FROM {staged} LIMIT 0")
        types = [column.type_code for column in cursor.description]
        with cursor.copy(f"COPY {staged} FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types(types)
            for row in rows:
                copy.write_row(row)
        chosen = f"SELECT {cast_documents('jsonb')} FROM {staged}"
        cursor.execute(f"INSERT INTO {table} ({names}) {chosen} ON CONFLICT {on_conflict}")
        # ON COMMIT DELETE ROWS would truncate every such table of the session, at every commit.
        cursor.execute(f"TRUNCATE {staged}")
    transaction.on_commit(statistics.analyse_grown_tables, robust=True)


def _quoted_names(columns: Sequence[str]) -> str:
    return ", ".join(map(connection.ops.quote_name, columns))


def replacing(key: Sequence[str], columns: Sequence[str]) -> str:
    """Return the conflict clause that overwrites the row with the same key."""
    changes = ", ".join(f'"{name}" = EXCLUDED."{name}"' for name in columns if name not in key)
    return f"({', '.join(key)}) DO UPDATE SET {changes}"


def among(ids: Iterable[int]) -> RawSQL:
    """Return these ids for an `__in` lookup. Django prepares a list more slowly than the rows are read."""
    return RawSQL(",".join([f"{each:d}" for each in ids]) or "NULL", ())


def stamper() -> Callable[[datetime | None], Any]:
    """Return a function that converts a datetime to its database value."""
    if connection.vendor == "postgresql":
        return lambda time: time
    return lambda time: time and str(time.astimezone(UTC))[:-_OFFSET_LENGTH]


def save(objects: Sequence[models.Model], only: Sequence[str] = ()) -> None:
    """Insert rows, or overwrite them by their primary key: whole, or `only` these columns."""
    if objects:
        meta = objects[0]._meta
        conflict = replacing([meta.pk.attname], only or [field.attname for field in meta.concrete_fields])
        # In order of key, so that two transactions take their locks in the same order.
        _insert_objects(sorted(objects, key=attrgetter("pk")), meta.concrete_fields, conflict)


def create(objects: Iterable[models.Model]) -> None:
    """Insert new rows, except those that a unique constraint forbids. The objects get no id."""
    if objects := list(objects):
        fields = [field for field in objects[0]._meta.concrete_fields if not field.primary_key]
        _insert_objects(objects, fields, "DO NOTHING")


def _insert_objects(objects: Sequence[models.Model], fields: Sequence[_Field], on_conflict: str) -> None:
    names = [field.attname for field in fields]
    columns = [_database_values(field, objects) for field in fields]
    insert(type(objects[0]), names, zip(*columns, strict=True), on_conflict)


def _database_values(field: _Field, objects: Sequence[models.Model]) -> list[Any]:
    values = [field.pre_save(each, True) for each in objects]
    prepare = _CONVERTERS.get(field.get_internal_type()) or partial(
        field.get_db_prep_save, connection=connections[connection.alias]
    )
    return [None if value is None else prepare(value) for value in values]
