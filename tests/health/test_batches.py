"""Many modules are fitted and assessed together, with the results that each would get alone."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from pvportal.health import calibrating, refresh
from pvportal.health.models import Day, Period, VerdictDetail
from pvportal.jobs import queue
from pvportal.jobs.models import Lane
from pvportal.sweeps import changes, fits
from tests.support.plants import make_plant, rows, upload

pytestmark = pytest.mark.slow


def mixed_plant(name):
    plant = make_plant(name)
    loggers = [rows("L1", range(0, 30, 3)), rows("L2", range(5, 40, 5), added_rs=0.2)]
    upload(plant, *loggers, *(rows(f"S{n}", [n % 3], per_day=1 + n % 2) for n in range(14)))
    days, periods = (
        Day.objects.filter(period__module__plant=plant),
        Period.objects.filter(module__plant=plant),
    )
    return (
        {
            (name, day, bytes(each))
            for name, day, each in days.values_list("period__module__name", "day", "packed")
        },
        set(periods.values_list("module__name", "own_calibration", "calibrated_until", "recipe")),
        set(
            VerdictDetail.objects.filter(verdict__plant=plant).values_list(
                "verdict__module__name", "assessment_json"
            )
        ),
    )


def test_the_size_of_a_batch_changes_nothing(db, monkeypatch):
    together = mixed_plant("Together")
    monkeypatch.setattr(queue, "MOST_IN_ONE_CLAIM", 1)
    assert mixed_plant("Alone") == together
    monkeypatch.undo()
    for module, name, value in ((fits, "BATCH", 3), (calibrating, "BATCH", 3), (refresh, "_MOST_DAYS", 1)):
        monkeypatch.setattr(module, name, value)
    assert mixed_plant("In small parts") == together


def test_the_number_of_queries_does_not_grow_with_the_modules(db):
    def queries(count):
        plant = make_plant(f"Of {count}")
        upload(plant, *(rows(f"S{n}", [0], per_day=1) for n in range(count)))
        Period.objects.filter(module__plant=plant).delete()
        with queue.without_waking():
            changes.modules_changed(plant, plant.modules.all())
            with CaptureQueriesContext(connection) as made:
                refresh.refresh(list(plant.modules.values_list("id", flat=True)), Lane.BULK)
        assert Period.objects.filter(module__plant=plant).exclude(assessment_json="").count() == count
        return len(made)

    assert queries(4) == queries(24)
