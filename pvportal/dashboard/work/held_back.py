"""Finds the strings that raise no alert until an upload's question is answered."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from django.db.models import Count, Exists, Min, OuterRef

from pvportal.alerts.figures import counted
from pvportal.alerts.models import Alert
from pvportal.dashboard.standings import LEAST_ATTENTION, STANDINGS, Standing
from pvportal.health.listing import ranked, with_attention
from pvportal.plants.models import Module, Plant
from pvportal.sweeps.models import ModuleQuestion

_MOST_NAMED = 5


@dataclass(frozen=True)
class Suspect:
    """A string that needs attention, as far as can be told before the answer."""

    module_id: int
    name: str
    standing: Standing
    hazard: bool

    def __str__(self) -> str:
        return f"{self.name} ({self.standing.attention}{', hazard' * self.hazard})"


@dataclass(frozen=True)
class HeldBack:
    """One plant's strings with an open question. Any may be faulty: with a wrong count, few are judged."""

    plant: Plant
    count: int
    upload_id: int | None
    # The worst first.
    suspects: list[Suspect]

    @property
    def hazards(self) -> int:
        return sum(each.hazard for each in self.suspects)

    @property
    def named(self) -> list[Suspect]:
        return self.suspects[:_MOST_NAMED]

    @property
    def unnamed(self) -> int:
        return len(self.suspects) - len(self.named)

    def __str__(self) -> str:
        said = (
            f"“{self.plant}” may have more faults: an upload's question holds back the alerts of "
            f"{counted(self.count, 'string')}. Answer it first."
        )
        names = ", ".join(map(str, self.named)) + f" and {self.unnamed:,} more" * bool(self.unnamed)
        return f"{said} Probably faulty: {names}." if names else said


def held_back(plants: Collection[Plant]) -> list[HeldBack]:
    """Return the plants with open questions, those with hazards first."""
    asked = ModuleQuestion.objects.filter(ModuleQuestion.OPEN).values("module")
    # The plants are picked out afterwards, so that the database starts from the few open questions.
    waiting, by_id = Module.objects.filter(id__in=asked, retired=None), {plant.id: plant for plant in plants}
    counts = waiting.order_by().values_list("plant").annotate(Count("id"), Min("question__upload"))
    own = [row for row in counts if row[0] in by_id]
    if not own:
        return []
    flagged = with_attention(waiting).filter(plant__in=[row[0] for row in own], urgency__gte=LEAST_ATTENTION)
    unlisted = ranked(flagged.exclude(Exists(Alert.objects.filter(module=OuterRef("id"), active=True))))
    suspects = defaultdict(list)
    for key, module_id, name, urgency, hazard in unlisted.values_list(
        "plant", "id", "name", "urgency", "verdict__hazard"
    ):
        suspects[key].append(Suspect(module_id, name, STANDINGS[urgency], hazard))
    found = [HeldBack(by_id[key], count, upload, suspects[key]) for key, count, upload in own]
    return sorted(found, key=lambda each: (-each.hazards, -len(each.suspects), each.plant.name))
