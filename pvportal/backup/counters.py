"""Keeps the tables' id counters, so that the id of a deleted row is never given to a new one.

Links in old mails and the records of merges and moves hold such ids. Filling a table sets its counter to
the highest id in it, and so does a migration that rebuilds a table of SQLite.
"""

from collections.abc import Mapping

from django.db.backends.base.base import BaseDatabaseWrapper

_SEQUENCES = """
    SELECT owner.relname, pg_sequence_last_value(counter.oid), counter.oid
    FROM pg_class counter
    JOIN pg_depend ON pg_depend.objid = counter.oid AND pg_depend.deptype IN ('a', 'i')
    JOIN pg_class owner ON owner.oid = pg_depend.refobjid
    WHERE counter.relkind = 'S' AND owner.relname = ANY(%s) AND pg_table_is_visible(owner.oid)
"""


def last_ids(database: BaseDatabaseWrapper, tables: list[str]) -> dict[str, int]:
    """Return the last id that each of these tables has given out, if it has given any."""
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            cursor.execute(_SEQUENCES, [tables])
        elif tables:
            cursor.execute("SELECT name, seq FROM sqlite_sequence")
        else:
            return {}
        return {name: last for name, last, *_ in cursor.fetchall() if last and name in tables}


def raise_to(database: BaseDatabaseWrapper, wanted: Mapping[str, int]) -> None:
    """Make each table's next id higher than the given one. No counter is lowered."""
    present = last_ids(database, list(wanted))
    behind = {name: last for name, last in wanted.items() if last > present.get(name, 0)}
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            cursor.execute(_SEQUENCES, [list(behind)])
            for name, _, counter in cursor.fetchall():
                cursor.execute("SELECT setval(%s::regclass, %s)", [str(counter), behind[name]])
            return
        for name, last in behind.items():
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [name])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [name, last])
