from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

# Any number that no other user of advisory locks takes.
_ALERTS = 0x616C7274


@contextmanager
def locked(plant_id: int) -> Iterator[None]:
    """A transaction in which nobody else changes the plant's alerts, subscriptions or drafts."""
    with transaction.atomic():
        # SQLite's transactions are IMMEDIATE here, so they already take turns.
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", [_ALERTS, plant_id % 2**31])
        yield
