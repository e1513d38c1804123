"""The plant's table of modules: its filters, order, rows and export."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import F, Q, QuerySet, TextField
from django.db.models.functions import Cast
from django.http import QueryDict
from django.utils import timezone

from fitting import Basis
from fitting.verdicts import FINDINGS, Assessment, Attention
from pvportal.dashboard import standings
from pvportal.dashboard.answer import Answer, causes_of
from pvportal.dashboard.plant import areas
from pvportal.dashboard.standings import BY_KEY, FINDING_NAMES, STANDINGS, Cost, Standing
from pvportal.health.listing import IS_HAZARD, assessment_of, by_attention, ranked, verdict_of, with_attention
from pvportal.health.models import FLAGGED_STATES, Verdict
from pvportal.plants import search
from pvportal.plants.models import Module, Plant
from pvportal.plants.sorting import sort_key
from pvportal.web.filters import FilterForm
from pvportal.web.tables import Worded

# In the URL, for modules that have no inverter or no combiner.
UNNAMED = "(none)"
PLACE_FILTERS = ("inverter", "combiner", "first", "last", "area")

# The first of each is what a click on the column's heading sorts by.
_SORTS = {
    "name": ("sort_key",),
    "state": ("urgency", "verdict__loss_percent"),
    "change": ("verdict__delta_percent",),
    "rs": ("verdict__rs",),
    "loss": ("verdict__loss_percent", "verdict__power_loss"),
    "since": ("verdict__fault_since",),
    "cost": ("verdict__loss_watts",),
    "latest": ("verdict__last_sweep", "operating__last_day"),
}

# First what the page shows.
HEADINGS = (
    *("Module", "Attention", "Hazard", "Cause", "Since", "Power lost (%)", "Power lost (W)", "Cost a year"),
    *("ΔRs (%)", "Rs against similar modules (%)", "Latest data", "Currency", "Latest sweep", "Inverter"),
    *("Combiner", "Awaits a measurement", "Sources"),
    *("State", "Needs attention", "Findings", "Rs (Ω)", "Baseline Rs (Ω)", "ΔRs (Ω)"),
    *("ΔRs, 95 % from (Ω)", "ΔRs, 95 % to (Ω)", "Energy lost (kWh a year)", "Sweeps", "Sweeps that count"),
    *("Power measured by", "Power since the baseline (%)", "Warranty met"),
)
_HAS_FAULT = Q(urgency__gte=standings.LEAST_ATTENTION)
# Further choices of the filter, beside the levels of attention.
_OTHER_STATES = {
    "hazard": ("Hazards", IS_HAZARD),
    "repaired": ("Repaired, to be measured", Q(verdict__awaits_measurement=True)),
    "ageing": ("Rs between its warning and severe limits", Q(verdict__state="ageing")),
    "finding": (
        "A cause other than a rise in Rs",
        (Q(verdict__finding_count__gt=0) | _HAS_FAULT) & ~Q(verdict__state__in=FLAGGED_STATES),
    ),
    "learning": ("No baseline yet", Q(verdict__state="learning") | Q(verdict=None)),
    "warranty": ("Less power than the warranty promises", Q(verdict__warranty_met=False)),
    "retired": ("Retired", Q(retired__isnull=False)),
}

# These go by Rs alone, which would be a second scale. They are offered only while an address has chosen them.
_UNLISTED = {"ageing", "finding"}


class ModuleFilter(FilterForm):
    q = forms.CharField(
        label="Search", widget=forms.SearchInput({"placeholder": "Name, place or serial number", "size": 26})
    )
    state = forms.ChoiceField(
        label="Show",
        choices=[
            ("", "All"),
            ("attention", "Needs attention"),
            *((standing.key, standing.name) for standing in STANDINGS[::-1]),
            *((key, name) for key, (name, _) in _OTHER_STATES.items()),
        ],
    )
    finding = forms.ChoiceField(
        label="Cause", choices=[("", "Any"), *((name, FINDING_NAMES.get(name, name)) for name in FINDINGS)]
    )
    inverter = forms.CharField(label="Inverter", strip=False)
    combiner = forms.CharField(label="Combiner", strip=False)
    first = forms.CharField(label="First module", strip=False)
    last = forms.CharField(label="Last module", strip=False)
    area = areas.AreaField(label="Part of the map")
    sort = forms.ChoiceField(label="Order", choices=[(s + key, key) for key in _SORTS for s in ("", "-")])

    def __init__(self, query: QueryDict, plant: Plant) -> None:
        super().__init__(query)
        self.plant = plant
        menu, hidden = self.fields["state"].widget, _UNLISTED - {query.get("state")}
        menu.choices = [(key, name) for key, name in menu.choices if key not in hidden]

    @property
    def place(self) -> dict[str, str]:
        return {name: value for name in PLACE_FILTERS if (value := self.chosen(name))}

    @property
    def place_name(self) -> str:
        place = self.place
        run = " to ".join(place[end] for end in ("first", "last") if end in place)
        area = "the chosen area" * ("area" in place)
        return " / ".join(filter(None, (place.get("inverter"), place.get("combiner"), run, area)))

    @property
    def carried(self) -> dict[str, str]:
        """The filters that a new search keeps."""
        return self.place | ({"sort": sort} if (sort := self.chosen("sort")) else {})

    @property
    def narrowed(self) -> bool:
        return bool(self.place) or any(self.chosen(name) for name in ("q", "state", "finding"))

    @property
    def is_whole_ranking(self) -> bool:
        return not self.narrowed and not self.chosen("sort")

    def in_place(self) -> QuerySet[Module]:
        """The part of the plant that the map shows."""
        place = {name: "" if value == UNNAMED else value for name, value in self.place.items()}
        for end, lookup in (("first", "sort_key__gte"), ("last", "sort_key__lte")):
            if end in place:
                place[lookup] = sort_key(place.pop(end))
        inside = areas.within(place.pop("area")) if "area" in place else Q()
        in_service = self.chosen("state") != "retired"
        return with_urgency(self.plant).filter(inside, **place, retired__isnull=in_service)

    def modules(self) -> QuerySet[Module]:
        found: QuerySet[Any] = self.in_place().filter(search.matching(self.chosen("q") or ""))
        if (state := self.chosen("state")) == "attention":
            found = found.filter(_HAS_FAULT)
        elif state in _OTHER_STATES:
            found = found.filter(_OTHER_STATES[state][1])
        elif state:
            found = found.filter(urgency=BY_KEY[state].urgency)
        if finding := self.chosen("finding"):
            # SQLite cannot look inside a JSON list, but both databases can search its text.
            found = found.alias(named=Cast("verdict__findings", TextField()))
            found = found.filter(named__contains=f'"{finding}"')
        return in_order(found, self.chosen("sort"))

    @property
    def columns(self) -> dict[str, dict[str, str]]:
        """For each heading: how the table is sorted by it now, and the order that a click asks for."""
        found = {key: {"next": key if key == "name" else f"-{key}"} for key in _SORTS}
        if now := self.chosen("sort"):
            key = now.lstrip("-")
            found[key] = (
                {"next": f"-{key}", "now": "ascending"} if now == key else {"next": key, "now": "descending"}
            )
        return found


def with_urgency(plant: Plant) -> QuerySet[Any]:
    return with_attention(plant.modules.all())


def in_order(modules: QuerySet[Module], sort: str | None = None) -> QuerySet[Module]:
    if not sort:
        return ranked(modules)
    if sort == "-state":
        return by_attention(modules)
    keys = (F(key) for key in _SORTS[sort.lstrip("-")])
    order = (key.desc(nulls_last=True) if sort[0] == "-" else key.asc(nulls_last=True) for key in keys)
    return modules.select_related("verdict").order_by(*order, "sort_key", "name")


def with_last_reading(modules: QuerySet[Any]) -> QuerySet[Any]:
    return modules.annotate(last_reading=F("operating__last_day"))


def rows_of(plant: Plant, ids: Sequence[int]) -> list["Row"]:
    """Load some modules whole. Sorting thousands is far quicker with their ids alone."""
    modules = with_last_reading(with_attention(Module.objects.all())).select_related("verdict__detail")
    found = modules.defer("verdict__detail__daily_power").in_bulk(ids)
    for module in found.values():
        module.plant = plant
    return [Row(found[each]) for each in ids if each in found]


@dataclass(frozen=True)
class Row:
    """A module from `with_urgency`, as it is shown."""

    module: Any
    # As in `Answer`.
    repaired: bool = False

    @cached_property
    def verdict(self) -> Verdict:
        return verdict_of(self.module)

    @cached_property
    def assessment(self) -> Assessment:
        return assessment_of(self.module)

    @property
    def standing(self) -> Standing:
        return STANDINGS[self.module.urgency]

    @property
    def hazard(self) -> bool:
        return self.verdict.hazard and not self.module.retired

    @property
    def place(self) -> str:
        """Empty where its name says as much."""
        parts = list(filter(None, (self.module.inverter, self.module.combiner)))
        return "" if all(part in self.module.name for part in parts) else " / ".join(parts)

    @property
    def last_day(self) -> date | None:
        """The day of its latest sweep or reading. The module must come from `with_last_reading`."""
        swept = self.verdict.last_sweep and timezone.localdate(self.verdict.last_sweep)
        return max(filter(None, (swept, self.module.last_reading)), default=None)

    @property
    def answer(self) -> Answer:
        return Answer(self.module, self.assessment, repaired=self.repaired)

    @property
    def rs_is_flagged(self) -> bool:
        return self.verdict.state in FLAGGED_STATES

    @cached_property
    def reasons(self) -> list[str]:
        """Why it needs attention, in a few words each."""
        return causes_of(self.assessment) if self.standing.needs_attention else []

    @property
    def loss_is_partial(self) -> bool:
        """A string that is not judged may also lack current, which a cloud could have taken."""
        return self.verdict.power_basis == Basis.CURVE or self.standing.attention is Attention.UNKNOWN

    @cached_property
    def cost(self) -> Cost | None:
        """None where it is unknown. For a module that is not judged, "at least 0 W" would say no more."""
        watts = self.verdict.loss_watts
        if watts is None or (self.standing.attention is Attention.UNKNOWN and not round(watts, 1)):
            return None
        return Cost(self.module.plant, watts)

    @property
    def cost_percent(self) -> float | None:
        return self.verdict.loss_percent if self.cost else None

    @property
    def sparkline(self) -> dict[str, str] | None:
        """For a box of 100 by 24. The scale spans at least 30 %, so that scatter looks small."""
        values = self.verdict.sparkline
        if len(values) < 2:
            return None
        low, high = min(-5, *values), max(25, *values)
        zero, *heights = (22 - 20 * (value - low) / (high - low) for value in (0, *values))
        points = (f"{2 + 96 * n / (len(values) - 1):.1f},{y:.1f}" for n, y in enumerate(heights))
        return {"points": " ".join(points), "zero": f"{zero:.1f}"}

    def exported(self, with_rank: bool) -> tuple[object, ...]:
        module, verdict, cost = self.module, self.verdict, self.cost
        rank = self.assessment.rank if with_rank else None
        return (
            *(module.name, Worded(str(self.standing.attention), self.standing.name), self.hazard),
            *(", ".join(self.reasons), verdict.fault_since, self.cost_percent, cost and cost.watts),
            *(cost and cost.money, verdict.delta_percent, rank and rank.percent, self.last_day),
            *(module.plant.currency, verdict.last_sweep, module.inverter, module.combiner),
            *(verdict.awaits_measurement, ", ".join(verdict.sources)),
            *(verdict.state, self.standing.needs_attention),
            Worded(", ".join(verdict.findings), ", ".join(FINDING_NAMES[name] for name in verdict.findings)),
            *(verdict.rs, verdict.baseline_rs, verdict.delta_rs, verdict.delta_rs_low, verdict.delta_rs_high),
            *(cost and cost.energy, verdict.sweeps, verdict.accepted, verdict.power_basis or None),
            *(verdict.power_change and 100 * verdict.power_change, verdict.warranty_met),
        )
