from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from django.db import connection

from pvportal.health.models import Verdict
from pvportal.jobs import bulk, statistics
from pvportal.plants.models import Module
from pvportal.plants.sorting import sort_key
from tests.support.plants import make_plant


@pytest.mark.parametrize("count", [3, 60])
def test_rows_come_back_as_django_would_have_stored_them(db, count):
    plant = make_plant()
    names = [f"Tab\t“{number}”\\" for number in range(count)]
    for _ in range(2):
        bulk.create(Module(plant=plant, name=name, filed_under=["Ω", None]) for name in names)
    modules = list(plant.modules.order_by("id"))
    assert [(m.name, m.sort_key, m.filed_under) for m in modules] == [
        (n, sort_key(n), ["Ω", None]) for n in names
    ]

    values = {
        "since": date(2026, 3, 1),
        "last_sweep": datetime(2026, 3, 1, 9, 30, 0, 250, ZoneInfo("Asia/Kathmandu")),
        "severity": np.int64(2),
        "warranty_met": np.False_,
        "rs": np.float32(0.5),
        "delta_rs": None,
    }
    for state in ("ok", "watch"):
        bulk.save([Verdict(module=module, plant=plant, state=state, **values) for module in modules])
    assert list(Verdict.objects.values("state", *values)) == [{"state": "watch", **values}] * count


@pytest.mark.parametrize("microsecond", [0, 7])
def test_a_time_is_written_as_django_writes_it(microsecond):
    for zone in (UTC, ZoneInfo("America/St_Johns")):
        time = datetime(2026, 11, 1, 1, 30, 0, microsecond, zone, fold=1)
        assert bulk.stamper()(time) == connection.ops.adapt_datetimefield_value(time)
    assert bulk.stamper()(None) is None


def test_postgresql_learns_of_a_table_that_has_doubled(db):
    if connection.vendor != "postgresql":
        pytest.skip("SQLite plans without statistics")
    plant = make_plant()
    with connection.cursor() as cursor:
        cursor.execute("TRUNCATE plants_module CASCADE")
        bulk.create(Module(plant=plant, name=f"M{number}") for number in range(2000))
        statistics.analyse_grown_tables()
        cursor.execute("SELECT reltuples FROM pg_class WHERE relname = 'plants_module'")
        assert cursor.fetchone() == (2000,)
