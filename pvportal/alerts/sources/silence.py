"""Modules whose sweeps have stopped coming."""

from datetime import timedelta

from django.utils import timezone

from pvportal.alerts import figures
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.models import Severity
from pvportal.plants.models import Plant

NAME = "silence"


def evidence(plant: Plant) -> Evidence:
    if not plant.silent_after_days:
        return Evidence(outcome="")
    limit = figures.counted(plant.silent_after_days, "day")
    silent = plant.verdicts.filter(last_sweep__lt=timezone.now() - timedelta(days=plant.silent_after_days))
    conditions, pending = [], set()
    for module, last, compared in silent.values_list("module", "last_sweep", "compared"):
        if not compared or last is None:
            pending.add(module)
            continue
        day = figures.day(last.astimezone(plant.zone))
        summary = f"There has been no sweep for more than {limit}, so a new fault would not be seen."
        advice = "Check the tracer, its clock, and the way its files reach the portal."
        words = ("No new sweeps", summary, advice, [("Last sweep", day)])
        conditions.append(Condition(module, "silent", Severity.WATCH, *words, stamp=f"{day} {limit}"))
    return Evidence(conditions, pending, outcome=f"There is a sweep from the last {limit}.")
