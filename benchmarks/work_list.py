"""The work list of 50 plants and 50,000 strings, against the page of a plant of 10,000.

    python -m benchmarks.work_list

A few simulated strings are imported, and their rows are copied. The pages are timed in turn, in this
process, by the processor's time. With TEST_DATABASE_URL it runs on PostgreSQL, by the clock.
"""

import os
import time
from collections.abc import Iterable
from statistics import median
from typing import Any

import django

PLANTS, STRINGS, LARGE, ROUNDS = 50, 50_000, 10_000, 15
# The share of the strings with alerts of their own, and whether all the others share a loss.
CASES = {"3 % faulty": (0.03, False), "30 % faulty": (0.3, False), "3 %, and all share a loss": (0.03, True)}


def copy(row: Any, **changes: Any) -> Any:
    values = {field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields}
    return type(row)(**values | changes)


def create(rows: Iterable[Any]) -> None:
    listed = list(rows)
    type(listed[0]).objects.bulk_create(listed, 500)


def add_strings(plant: Any, count: int, sound: Any) -> None:
    places = ({"name": f"S{n}", "inverter": f"I{n // 200}", "combiner": f"C{n // 20}"} for n in range(count))
    create(copy(sound, id=None, plant_id=plant.id, module_type_id=None, **each) for each in places)
    ids = list(plant.modules.values_list("id", flat=True))
    create(copy(sound.verdict, module_id=each, plant_id=plant.id) for each in ids)


def set_faults(plant: Any, share: float, shared: bool, faulty: list[Any]) -> None:
    """Give a share of the strings the verdict and the alerts of one of the `faulty`."""
    from pvportal.health.models import Verdict, VerdictDetail

    plant.alerts.all().delete()
    VerdictDetail.objects.filter(verdict__plant=plant).delete()
    calm = {"attention": 2, "shared_loss": 0.06, "loss_watts": 15} if shared else {"attention": 0}
    plant.verdicts.update(hazard=False, **calm)
    ids = list(plant.modules.values_list("id", flat=True))[:: round(1 / share)]
    like = {each: faulty[n % len(faulty)] for n, each in enumerate(ids)}
    Verdict.objects.filter(module__in=ids).delete()
    create(
        copy(model.verdict, module_id=each, plant_id=plant.id, loss_watts=10 + each * 7919 % 500)
        for each, model in like.items()
    )
    create(copy(model.verdict.detail, verdict_id=each) for each, model in like.items())
    create(
        copy(alert, id=None, module_id=each, plant_id=plant.id)
        for each, model in like.items()
        for alert in model.alerts.all()
    )
    plant.alerts.filter(module=ids[0]).update(state="snoozed")
    if shared:
        plant.alerts.create(source="verdicts", key="shared_loss:", severity=1, title="Most are low on power")


def main() -> None:
    from django.db import connection, transaction
    from django.test import Client

    from pvportal.alerts.models import Alert
    from pvportal.jobs.statistics import analyse_grown_tables
    from pvportal.plants.models import Plant, Role
    from tests.support.plants import make_member, make_plant, rows, upload
    from validation.markdown import table

    source = make_plant("Simulated")
    faults = {"Joint": {"added_rs": 0.5}, "Diode": {"lost_substrings": 1}, "Dirt": {"soiling": 0.3}}
    upload(source, *(rows(f"Sound {n}", [0], 1) for n in range(8)))
    upload(source, *(rows(name, [0], 1, **fault) for name, fault in faults.items()))
    sound = source.modules.get(name="Sound 0")
    faulty = list(source.modules.filter(name__in=faults).prefetch_related("alerts"))
    sizes = [LARGE] + [(STRINGS - LARGE) // (PLANTS - 1) + 1] * (PLANTS - 1)
    plants = [Plant.objects.create(name=f"Plant {n}", yearly_yield=900 + n, price=0.1) for n in range(PLANTS)]
    user, client, results = make_member(plants[0], Role.OPERATOR), Client(), []
    with transaction.atomic():
        for plant, size in zip(plants, sizes, strict=True):
            plant.memberships.get_or_create(user=user, role=Role.OPERATOR)
            add_strings(plant, size, sound)
    client.force_login(user)
    clock = time.process_time if connection.vendor == "sqlite" else time.perf_counter

    def milliseconds(path: str) -> float:
        started = clock()
        assert client.get(path).status_code == 200
        return 1e3 * (clock() - started)

    for name, (share, shared) in CASES.items():
        with transaction.atomic():
            for plant in plants:
                set_faults(plant, share, shared, faulty)
        # As the portal does during an import. PostgreSQL would else plan for the few rows that it began with.
        analyse_grown_tables()
        times = [(milliseconds("/work/"), milliseconds(plants[0].get_absolute_url())) for _ in range(ROUNDS)]
        work, page = map(median, zip(*times, strict=True))
        alerts = Alert.objects.filter(plant__in=plants).count()
        results.append((name, f"{alerts:,}", f"{work:.0f}", f"{page:.0f}", f"{work / page:.2f}"))
    print(table(("", "Alerts", "Work list, ms", "Plant's page, ms", "Ratio"), results))


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from django.conf import settings
    from django.test.utils import setup_databases, teardown_databases

    settings.ALLOWED_HOSTS = ["testserver"]
    databases = setup_databases(verbosity=0, interactive=False)
    try:
        main()
    finally:
        teardown_databases(databases, verbosity=0)
