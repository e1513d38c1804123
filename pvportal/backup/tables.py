"""Reads and fills all the portal's tables, in a form that SQLite and PostgreSQL share.

Reading goes by what the database holds, not by today's models, so it works before an upgrade too.
"""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from django.core.management.base import CommandError
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection, models, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.recorder import MigrationRecorder

from pvportal.backup import counters
from pvportal.jobs import bulk

Migration = tuple[str, str]
Row = Sequence[Any]

# Few, because one row may hold a sweep of 100,000 points.
_BATCH = 200
_MIGRATIONS = "django_migrations"
# A portal that nobody has used has rows in these.
_SELF_FILLED = ("django_content_type", "django_session", "auth_permission", "jobs_heartbeat")


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[str]
    count: int
    # Each row holds only what JSON can.
    rows: Callable[[], Iterable[Row]]
    # The last id that it has given out, or 0 if that is not known.
    last_id: int = 0


def applied(database: BaseDatabaseWrapper) -> list[Migration]:
    return sorted(MigrationRecorder(database).applied_migrations())


def names(database: BaseDatabaseWrapper) -> list[str]:
    """Return the portal's tables, without those of any other program that shares the database."""
    prefixes = ("django_", *{f"{app}_" for app, _ in applied(database)})
    found = database.introspection.table_names()
    return [name for name in found if name.startswith(prefixes) and name != _MIGRATIONS]


def _first(database: BaseDatabaseWrapper, query: str, table: str) -> Any:
    with database.cursor() as cursor:
        cursor.execute(query.format(database.ops.quote_name(table)))
        return (cursor.fetchone() or [None])[0]


def has_data(database: BaseDatabaseWrapper) -> bool:
    used = (name for name in names(database) if name not in _SELF_FILLED)
    return any(_first(database, "SELECT 1 FROM {} LIMIT 1", name) for name in used)


@contextmanager
def snapshot(database: BaseDatabaseWrapper) -> Iterator[tuple[list[Migration], list[Table]]]:
    """Read the database as it is at one instant, while others go on writing."""
    with _one_instant(database):
        found = names(database)
        last_ids = counters.last_ids(database, found)
        yield applied(database), [_table(database, name, last_ids.get(name, 0)) for name in found]


@contextmanager
def _one_instant(database: BaseDatabaseWrapper) -> Iterator[None]:
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            with transaction.atomic(database.alias):
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                yield
        else:
            # `atomic` would take the write lock, and so stop the portal for as long as this lasts.
            cursor.execute("BEGIN DEFERRED")
            try:
                yield
            finally:
                database.connection.rollback()


def _table(database: BaseDatabaseWrapper, name: str, last_id: int) -> Table:
    everything = f"SELECT * FROM {database.ops.quote_name(name)}"

    def rows() -> Iterator[Row]:
        with database.chunked_cursor() as cursor:
            cursor.execute(everything)
            while batch := cursor.fetchmany(_BATCH):
                yield from ([_plain(value) for value in row] for row in batch)

    with database.cursor() as cursor:
        cursor.execute(f"{everything} LIMIT 0")
        columns = [column[0] for column in cursor.description]
    return Table(name, columns, _first(database, "SELECT count(*) FROM {}", name), rows, last_id)


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    if isinstance(value, datetime):
        return value.replace(tzinfo=value.tzinfo or UTC).isoformat()
    if isinstance(value, timedelta):
        # As SQLite has it.
        return value // timedelta(microseconds=1)
    return str(value)


def _stored(field: "models.Field[Any, Any]") -> Callable[[Any], Any]:
    """Return the function that turns a value from `_plain` back into what the field's column takes."""
    if isinstance(field, models.JSONField):
        # Still text; parsing it would mix up JSON's null and SQL's.
        return str
    if isinstance(field, models.BinaryField):
        return base64.b64decode
    database = transaction.get_connection()
    if isinstance(field, models.DurationField):
        return lambda value: field.get_db_prep_save(timedelta(microseconds=value), database)
    return lambda value: field.get_db_prep_save(field.to_python(value), database)


@transaction.atomic
def fill(schema: Iterable[type[models.Model]], tables: Sequence[Table]) -> None:
    """Put the rows in place of whatever the default database holds: all of them, or else none."""
    by_table = {model._meta.db_table: model for model in schema if not model._meta.proxy}
    if differing := by_table.keys() ^ {table.name for table in tables}:
        raise CommandError(f"The tables do not match their migrations: {', '.join(sorted(differing))}.")
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            # Tables come in any order, and a migration in this transaction may have turned this off.
            cursor.execute("SET CONSTRAINTS ALL DEFERRED")
        # A migration may have put rows in.
        for name in by_table:
            cursor.execute(f"DELETE FROM {connection.ops.quote_name(name)}")
        for table in tables:
            _fill_table(by_table[table.name], table)
        for statement in connection.ops.sequence_reset_sql(no_style(), list(by_table.values())):
            cursor.execute(statement)
    counters.raise_to(connection, {table.name: table.last_id for table in tables})


def _fill_table(model: type[models.Model], table: Table) -> None:
    fields = {field.column: field for field in model._meta.local_fields}
    if differing := fields.keys() ^ set(table.columns):
        columns = ", ".join(sorted(map(str, differing)))
        raise CommandError(f"The columns of {table.name} do not match its migrations: {columns}.")
    converters = [_stored(fields[column]) for column in table.columns]
    rows = (
        [None if value is None else convert(value) for convert, value in zip(converters, row, strict=True)]
        for row in table.rows()
    )
    try:
        while batch := list(islice(rows, _BATCH)):
            bulk.insert(model, table.columns, batch, "DO NOTHING")
    except (DataError, IntegrityError) as error:
        raise CommandError(f"The database refuses a row of {table.name}: {error}") from error
    arrived = _first(connection, "SELECT count(*) FROM {}", table.name)
    if arrived != table.count:
        raise CommandError(f"{table.name} should have {table.count:,} rows, but {arrived:,} arrived.")


def drop_all() -> None:
    with connection.cursor() as cursor:
        for name in [*names(connection), _MIGRATIONS]:
            cursor.execute(f"DROP TABLE IF EXISTS {connection.ops.quote_name(name)} CASCADE")
