"""Reads the stored visits, for pages, reports, the command and the API."""

import re
from collections import defaultdict
from datetime import date, tzinfo
from itertools import pairwise
from typing import Any

from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, When

from fitting.verdicts.records import Result
from pvportal.jobs.models import Job
from pvportal.plants.models import Module, Plant, SerialNumber
from pvportal.plants.sorting import sort_key
from pvportal.sweeps.models import ModuleQuestion, Sweep
from pvportal.visits.models import RESULTS, StringResult, SweptDay, Visit

BY_NAME = ("module__sort_key", "module__name")
# Under a visit's own limits, a hazard can pass.
TROUBLED = Q(rank__lte=RESULTS.index(Result.UNSURE)) | Q(hazard=True)
# A wider gap is more likely a jump in the numbering than strings that were left out.
_WIDEST_GAP = 2
_MEASURED = ("isc", "voc", "imp", "vmp", "pmp", "fill_factor", "performance")
_MORE = ("irradiance", "temperature", "pmp_stc", "rs", "power_change", "rs_change", "unchecked")


def visits_of(plant: Plant) -> QuerySet[Visit]:
    """Latest first."""
    return plant.visits.filter(strings__gt=0)


def visit_on(plant: Plant, day: date | None) -> Visit | None:
    """The visit that a day lies in; without a day, the latest."""
    visits = visits_of(plant)
    return (visits.filter(first_day__lte=day, last_day__gte=day) if day else visits).first()


def is_busy(plant: Plant) -> bool:
    return Job.objects.filter(plant_id=plant.id, failed=False).exists()


def worst_first(visit: Visit) -> QuerySet[StringResult]:
    """Put hazards first, then order by result, attention and power lost. Passes go by name."""
    loss = Case(When(TROUBLED, then=F("loss"))).desc(nulls_last=True)
    return visit.results.select_related("module").order_by("-hazard", "rank", "-attention", loss, *BY_NAME)


def missed(visit: Visit) -> QuerySet[Module]:
    """Strings in service with no sweep in the visit: those of earlier visits, and those never swept."""
    before = SweptDay.objects.filter(module=OuterRef("id"), day__lte=visit.last_day)
    logged_since = Q(verdict__last_sweep__gte=visit.plant.midnight(visit.first_day)) & ~Exists(
        SweptDay.objects.filter(module=OuterRef("id"), day__gte=visit.first_day)
    )
    return (
        visit.plant.modules.filter(Q(retired=None) | Q(retired__gt=visit.last_day))
        .filter(Exists(before) & ~logged_since | ~Exists(Sweep.objects.filter(module=OuterRef("id"))))
        .exclude(id__in=visit.results.values("module"))
        .exclude(name__in=(Module.MIXED, Module.UNNAMED))
        .order_by("sort_key")
    )


def repaired(visit: Visit) -> QuerySet[Module]:
    """Strings that failed, and whose logged repair no measurement has checked yet."""
    failed = visit.results.filter(rank=RESULTS.index(Result.FAIL)).values("module")
    waiting = visit.plant.modules.filter(id__in=failed, retired=None, verdict__awaits_measurement=True)
    return waiting.order_by("sort_key")


def to_sweep_again(plant: Plant) -> set[int]:
    """Return the ids of the latest visit's strings that were missed, not judged, or repaired since."""
    visit = visits_of(plant).filter(strings__gt=1).first()
    if visit is None:
        return set()
    doubtful = visit.results.filter(rank__in=[RESULTS.index(each) for each in (Result.REPEAT, Result.UNSURE)])
    others = (modules.values_list("id", flat=True) for modules in (missed(visit), repaired(visit)))
    return set(doubtful.values_list("module_id", flat=True)).union(*others)


def serial_numbers(visit: Visit) -> dict[int, list[str]]:
    """Return the panels that each string had when it was swept, by the string's id."""
    swept = F("module__visit_results__time")
    panels = SerialNumber.objects.filter(
        Q(installed=None) | Q(installed__lte=swept),
        Q(removed=None) | Q(removed__gt=swept),
        module__visit_results__visit=visit,
    )
    found = defaultdict(list)
    for module_id, number in panels.values_list("module", "number"):
        found[module_id].append(number)
    return dict(found)


def unsettled(visit: Visit) -> QuerySet[ModuleQuestion]:
    """The questions of count or name that are still open about the visit's strings."""
    asked = ModuleQuestion.objects.filter(ModuleQuestion.OPEN, module__in=visit.results.values("module"))
    return asked.select_related("module").order_by(*BY_NAME)


def record_of(row: StringResult, zone: tzinfo) -> dict[str, Any]:
    """A line of `visit --json`. `time` is a date where the time of day is unknown."""
    time = row.time.astimezone(zone)
    return {
        "module": row.module.name,
        "time": time.date().isoformat() if row.date_only else time.isoformat(timespec="seconds"),
        **{name: getattr(row, name) for name in _MEASURED},
        "findings": row.findings,
        "result": str(row.result),
        "reason": row.reason,
        "next_step": row.next_step,
        "performance_basis": row.basis or None,
        "power_lost": row.loss_watts,
        **{name: getattr(row, name) for name in _MORE},
    }


def gaps_in_numbering(visit: Visit) -> list[str]:
    """Return the names that the plant lacks between those swept, such as String4 between String3 and String5.

    An input that an inverter scanned and found empty was not left out.
    """
    known = set(visit.plant.modules.values_list("sort_key", flat=True))
    unused = visit.plant.uploads.exclude(unused_inputs=[]).values_list("unused_inputs", flat=True)
    known |= set(map(sort_key, {name for inputs in unused for name, _, _ in inputs}))
    runs: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for name in visit.results.order_by(*BY_NAME).values_list("module__name", flat=True):
        if parts := re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", name):
            runs[parts[1], parts[3]][int(parts[2])] = parts[2]
    names = [
        f"{start}{number:0{len(numbers[below])}d}{end}"
        for (start, end), numbers in runs.items()
        for below, above in pairwise(sorted(numbers))
        if above - below <= _WIDEST_GAP + 1
        for number in range(below + 1, above)
    ]
    return [name for name in names if sort_key(name) not in known]
