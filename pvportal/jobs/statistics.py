"""Updates PostgreSQL's planner statistics during an import, which is faster than autovacuum.

With the statistics of a nearly empty table, it joins thousands of modules row by row to thousands of others.
"""

from django.db import connection, transaction

_DOUBLED = """
    SELECT oid::regclass::text FROM pg_class
    WHERE relkind = 'r' AND relnamespace = to_regnamespace(quote_ident(current_schema()))
      AND pg_has_role(relowner, 'USAGE')
      AND pg_relation_size(oid) > (2::bigint * relpages + 8) * current_setting('block_size')::int
"""


def analyse_grown_tables() -> None:
    """Run ANALYZE on each table that has doubled since it was last analysed."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(_DOUBLED)
            if tables := [name for (name,) in cursor.fetchall()]:
                with transaction.atomic():
                    # A tenth of the usual sample will do until the server takes its own.
                    cursor.execute("SET LOCAL default_statistics_target = 10")
                    cursor.execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")
