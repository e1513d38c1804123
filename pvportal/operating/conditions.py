"""Gives the one judgement what each input shows, and raises one alert for an outage of many."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from django.utils.formats import date_format
from natsort import natsorted

from fitting.verdicts.records import Sighting
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.models import Severity
from pvportal.operating.models import Operation
from pvportal.plants.models import Plant

NAME = "operating"
_MOST_NAMED = 5
_WORDS = {
    "inverter": (
        Severity.SEVERE,
        "No current from {}",
        "The inputs have given no current since {}, even in sunshine.",
        "Check the inverter's errors, its DC switch and its grid connection. Snow can do the same.",
    ),
    "logger": (
        Severity.WATCH,
        "No readings from {}",
        "The readings stop on {}, while those of other inverters go on.",
        "Check the logger and its connection, and that the export includes every inverter.",
    ),
    "inputs": (
        Severity.WATCH,
        "No usable readings from {}",
        "Since {} the readings are missing or make no sense, while those of the inputs beside them go on.",
        "Open a recent day on the string's page. If it is empty, check that the export includes the input. "
        "Then check the string's fuses and connectors, and sweep it.",
    ),
}


def sightings(module_ids: Collection[int]) -> dict[int, Sighting]:
    stored = Operation.objects.filter(module__in=module_ids).only("sighting_json")
    return {each.module_id: each.sighting for each in stored}


def named(sources: set[str]) -> str:
    names = natsorted(sources - {""})
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more or "the inverter"


def evidence(plant: Plant) -> Evidence:
    alike: dict[tuple[str, date], set[str]] = defaultdict(set)
    in_service = plant.modules.filter(retired=None).values_list("inverter", flat=True).distinct()
    for group in plant.input_groups.exclude(outages_json="[]").only("plant", "members", "outages_json"):
        for outage in group.outages:
            if outage.inputs:
                silent = plant.modules.filter(id__in=[group.members[n] for n in outage.inputs], retired=None)
                for name in silent.values_list("name", flat=True):
                    alike[outage.kind, outage.first].add(name)
            elif outage.ongoing and outage.inverter in in_service:
                alike[outage.kind, outage.first].add(outage.inverter)
    conditions = []
    for (kind, first), sources in sorted(alike.items()):
        severity, title, summary, advice = _WORDS[kind]
        words = title.format(named(sources))[:200], summary.format(date_format(first)), advice
        conditions.append(Condition(None, f"outage:{kind}:{first}", severity, *words))
    return Evidence(conditions, outcome="The latest readings no longer show it.")
