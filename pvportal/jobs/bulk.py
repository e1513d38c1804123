"""Writes many rows at once. Django's `bulk_create` spends longer on a row than a sweep takes to fit."""

from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from functools import partial
from operator import attrgetter
from typing import Any, TypeAlias
from zlib import crc32

from django.db import connection, connections, models, transaction

_WORTH_COPYING = 30
_OFFSET_LENGTH = len("+00:00")
# What makes a database value of the kinds of field that need no more.
_PLAIN: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("IntegerField", "BigIntegerField", "BigAutoField", "ForeignKey", "OneToOneField"), int),
    **dict.fromkeys(("CharField", "TextField"), str),
    "FloatField": float,
    "BooleanField": bool,
}

_Field: TypeAlias = "models.Field[Any, Any]"


@transaction.atomic(savepoint=False)
def insert(
    model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]], on_conflict: str
) -> None:
    """`rows` hold database values: pass times through `stamper`. `on_conflict` is SQL, never user input."""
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


def _copy(table: str, names: str, rows: list[Sequence[Any]], on_conflict: str) -> None:
    """COPY is many times faster than INSERT but cannot settle conflicts, so it goes by a temporary table."""
    staged = f"staged_{table}_{crc32(names.encode())}"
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


def stamper() -> Callable[[datetime | None], Any]:
    """The function that makes a time a database value."""
    if connection.vendor == "postgresql":
        return lambda time: time
    return lambda time: time and str(time.astimezone(UTC))[:-_OFFSET_LENGTH]


def save(objects: Sequence[models.Model]) -> None:
    """Insert or overwrite whole rows by their primary key."""
    if objects:
        meta = objects[0]._meta
        conflict = replacing([meta.pk.attname], [field.attname for field in meta.concrete_fields])
        # In order of key, so that two transactions take their locks in the same order.
        _insert_objects(sorted(objects, key=attrgetter("pk")), meta.concrete_fields, conflict)


def create(objects: Iterable[models.Model]) -> None:
    """Insert new rows, except those that a unique constraint forbids. The objects get no id."""
    if objects := list(objects):
        fields = [field for field in objects[0]._meta.concrete_fields if not field.primary_key]
        _insert_objects(objects, fields, "DO NOTHING")


def _insert_objects(objects: Sequence[models.Model], fields: Sequence[_Field], on_conflict: str) -> None:
    names = [field.attname for field in fields]
    columns = [_prepared(field, objects) for field in fields]
    insert(type(objects[0]), names, zip(*columns, strict=True), on_conflict)


def _prepared(field: _Field, objects: Sequence[models.Model]) -> list[Any]:
    values = [field.pre_save(each, True) for each in objects]
    prepare = _PLAIN.get(field.get_internal_type()) or partial(
        field.get_db_prep_save, connection=connections[connection.alias]
    )
    return [None if value is None else prepare(value) for value in values]
